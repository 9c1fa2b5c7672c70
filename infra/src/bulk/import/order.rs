//! An order of the rows in which no commit leaves a reference without its target.
//!
//! A row follows those that it refers to, and the rows of a cycle share a transaction. A cycle too large for one is
//! written with its optional references null, and these are set afterwards.

use std::collections::{BTreeMap, BTreeSet};

use portico_model::Value;
use portico_model::limits::{TRANSACTION_BYTES, TRANSACTION_ITEMS};

use super::check::{Checked, Link, differs};
use crate::bulk::read::{Columns, Fault};

/// The entity's total and the change item take the other two.
pub const ITEMS: usize = TRANSACTION_ITEMS - 2;
/// The rest is left for keys, and for the records that are referred to.
pub const BYTES: usize = TRANSACTION_BYTES / 2;

pub struct Plan {
    /// The rows that are not stored yet. Each group needs only earlier ones.
    pub groups: Vec<Vec<usize>>,
    /// By row, the rows that it needs.
    pub needs: Vec<Vec<usize>>,
    /// By row, the positions that are set afterwards.
    pub postponed: BTreeMap<usize, BTreeSet<usize>>,
}

pub fn plan(checked: &Checked, columns: &Columns, faults: &mut Vec<Fault>) -> Plan {
    let rows = |group: &[usize]| group.iter().filter_map(|at| checked.rows.get(*at)).collect::<Vec<_>>();
    let fits = |group: &[usize]| {
        let rows = rows(group);
        rows.iter().map(|row| row.items).sum::<usize>() <= ITEMS
            && rows.iter().map(|row| row.place.bytes).sum::<usize>() <= BYTES
    };
    // Stored rows count too, so that every run of one file postpones the same references.
    let cycles = components(&needs(checked.rows.len(), checked.links.iter()));
    let oversized = cycles.iter().enumerate().filter(|(_, group)| group.len() > 1 && !fits(group));
    let cycle_of: BTreeMap<_, _> = oversized.flat_map(|(at, group)| group.iter().map(move |row| (*row, at))).collect();
    let mut postponed = BTreeMap::<_, BTreeSet<_>>::new();
    for link in checked.links.iter().filter(|link| link.can_wait) {
        if cycle_of.get(&link.from).is_some_and(|cycle| cycle_of.get(&link.to) == Some(cycle)) {
            postponed.entry(link.from).or_default().insert(link.position);
        }
    }
    let waits = |link: &Link| postponed.get(&link.from).is_some_and(|positions| positions.contains(&link.position));
    for link in checked.links.iter().filter(|link| link.is_unset && !waits(link)) {
        faults.extend(checked.rows.get(link.from).map(|row| differs(row.number, columns, link.position, &Value::Null)));
    }

    let is_new = |at: usize| checked.rows.get(at).is_some_and(|row| !row.is_stored);
    let binding = checked.links.iter().filter(|link| !waits(link) && is_new(link.from) && is_new(link.to));
    let needs = needs(checked.rows.len(), binding);
    let mut groups = components(&needs);
    groups.retain(|group| group.iter().all(|at| is_new(*at)));
    for group in groups.iter().filter(|group| !fits(group)) {
        let message = match group.len() {
            1 => "The row refers to more records than one transaction can check.".to_owned(),
            size => format!("The row is in a cycle of {size} required references, more than one transaction holds."),
        };
        faults.push(Fault::in_row(rows(group).iter().map(|row| row.number).min().unwrap_or(0), message));
    }
    Plan { groups, needs, postponed }
}

fn needs<'a>(rows: usize, links: impl Iterator<Item = &'a Link>) -> Vec<Vec<usize>> {
    let mut needs = vec![Vec::new(); rows];
    for link in links {
        needs.get_mut(link.from).into_iter().for_each(|targets| targets.push(link.to));
    }
    needs
}

/// The strongly connected components, each after those that it reaches. This is the path-based algorithm, without
/// recursion because a chain can be as long as the file.
fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        New,
        /// With its place in `open`.
        Open(usize),
        Done,
    }
    let (mut states, mut found) = (vec![State::New; edges.len()], Vec::new());
    let (mut open, mut roots) = (Vec::new(), Vec::new());
    // Each level of the search: its node's place in `open`, and the edges that are left.
    let all: Vec<_> = (0..edges.len()).collect();
    let mut path = vec![(None, all.iter())];
    while let Some((place, left)) = path.last_mut() {
        let place = *place;
        let Some(&node) = left.next() else {
            path.pop();
            if let Some(root) = roots.pop_if(|root| Some(*root) == place) {
                let component: Vec<usize> = open.split_off(root);
                component.iter().for_each(|node| states.get_mut(*node).into_iter().for_each(|it| *it = State::Done));
                found.push(component);
            }
            continue;
        };
        match (states.get_mut(node), edges.get(node)) {
            (Some(state @ State::New), Some(next)) => {
                *state = State::Open(open.len());
                roots.push(open.len());
                path.push((Some(open.len()), next.iter()));
                open.push(node);
            }
            (Some(State::Open(at)), _) => while roots.pop_if(|root| *root > *at).is_some() {},
            _ => {}
        }
    }
    found
}
