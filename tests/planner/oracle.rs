//! Random queries, and their answers by looking at every record. It shares no code with the server.

use std::cmp::Ordering;
use std::fmt;

use fastrand::Rng;

use super::world::{Cell, Key, Row, World, draw};

const OWN: [&str; 16] = [
    "id", "name", "name", "code", "rank", "rank", "seat", "price", "ratio", "day", "moment", "done", "size", "team",
    "team", "parent",
];
const THROUGH: [&str; 7] =
    ["team/region", "team/region", "team/open", "team/id", "parent/name", "parent/rank", "parent/team/region"];
/// Queries follow these often enough to use each index to its last property.
const INDEXED: [&[&str]; 8] = [
    &["rank", "name"],
    &["name", "rank"],
    &["size", "day"],
    &["team", "price"],
    &["team", "seat"],
    &["done", "rank", "moment"],
    &["ratio", "id"],
    &["parent", "id"],
];

#[derive(Clone, Copy)]
pub struct Term {
    path: &'static str,
    is_lowered: bool,
}

pub enum Filter {
    Compare(Term, &'static str, Cell),
    In(Term, Vec<Cell>),
    Text(&'static str, Term, String),
    Not(Box<Filter>),
    And(Vec<Filter>),
    Or(Vec<Filter>),
}

pub struct Question {
    pub filter: Option<Filter>,
    /// With whether each is descending.
    pub order: Vec<(Term, bool)>,
}

impl Term {
    fn plain(path: &'static str) -> Self {
        Self { path, is_lowered: false }
    }

    fn random(rng: &mut Rng) -> Self {
        let term = Self::plain(if rng.u8(..4) == 0 { rng.choice(THROUGH) } else { rng.choice(OWN) }.unwrap());
        Self { is_lowered: term.is_text() && rng.u8(..5) == 0, ..term }
    }

    fn property(self) -> &'static str {
        self.path.rsplit('/').next().unwrap()
    }

    fn is_text(self) -> bool {
        ["name", "code", "region"].contains(&self.property())
    }

    /// Often the value that `like` has, so that conditions on several properties find something.
    fn value(self, rng: &mut Rng, like: &Row) -> Cell {
        match rng.u8(..12) {
            0 => Cell::null(),
            1 if ["id", "rank", "team"].contains(&self.path) => Cell::number(rng.choice(["1.5", "2.0"]).unwrap()),
            2..8 if !self.path.contains('/') => like.cell(self.path).clone(),
            _ => draw(rng, if self.path == "team/id" { "team" } else { self.property() }),
        }
    }
}

impl Filter {
    fn random(rng: &mut Rng, like: &Row, depth: u8) -> Self {
        let parts = |rng: &mut Rng| (0..rng.u8(2..4)).map(|_| Self::random(rng, like, depth - 1)).collect();
        match if depth == 0 { 9 } else { rng.u8(..9) } {
            0 => Self::Not(Box::new(Self::random(rng, like, depth - 1))),
            1..3 => Self::And(parts(rng)),
            3..6 => Self::Or(parts(rng)),
            _ => {
                let term = Term::random(rng);
                Self::test(rng, like, term)
            }
        }
    }

    fn test(rng: &mut Rng, like: &Row, term: Term) -> Self {
        match rng.u8(..8) {
            0..3 => Self::equality(rng, like, term),
            3..5 if term.is_text() => {
                let Key::Text(text) = draw(rng, term.property()).key else { panic!("{term} is text") };
                let start = text.chars().take(rng.choice([0, 1, 119, 120, 500]).unwrap()).collect();
                Self::Text(rng.choice(["startswith", "startswith", "contains"]).unwrap(), term, start)
            }
            _ => Self::Compare(term, rng.choice(["ne", "lt", "le", "gt", "ge"]).unwrap(), term.value(rng, like)),
        }
    }

    fn equality(rng: &mut Rng, like: &Row, term: Term) -> Self {
        if rng.bool() {
            Self::Compare(term, "eq", term.value(rng, like))
        } else {
            Self::In(term, (0..rng.u8(1..5)).map(|_| term.value(rng, like)).collect())
        }
    }
}

impl Question {
    pub fn random(rng: &mut Rng, world: &World) -> Self {
        let like = rng.choice(&world.items).unwrap();
        if rng.bool() {
            let order = (0..rng.u8(..3)).map(|_| (Term::random(rng), rng.bool())).collect();
            return Self { filter: (rng.u8(..6) > 0).then(|| Filter::random(rng, like, 2)), order };
        }
        let terms: Vec<_> = rng.choice(INDEXED).unwrap().iter().map(|path| Term::plain(path)).collect();
        let fixed = rng.usize(..=terms.len());
        let mut parts: Vec<_> = terms[..fixed].iter().map(|term| Filter::equality(rng, like, *term)).collect();
        if let Some(next) = terms.get(fixed) {
            parts.extend((0..rng.u8(..3)).map(|_| Filter::test(rng, like, *next)));
        }
        let (sorted, descending) = (&terms[rng.usize(..=fixed)..], rng.bool());
        let mut order: Vec<_> = sorted.iter().map(|term| (*term, descending ^ (rng.u8(..6) == 0))).collect();
        if rng.u8(..6) == 0 {
            rng.shuffle(&mut order);
        }
        Self { filter: (!parts.is_empty()).then_some(Filter::And(parts)), order }
    }

    /// `$filter` and `$orderby`, before percent-encoding.
    pub fn options(&self) -> Vec<(&'static str, String)> {
        let key = |(term, descending): &(Term, bool)| format!("{term}{}", if *descending { " desc" } else { "" });
        let order = (!self.order.is_empty()).then(|| self.order.iter().map(key).collect::<Vec<_>>().join(","));
        let filter = self.filter.iter().map(|filter| ("$filter", filter.to_string()));
        filter.chain(order.map(|order| ("$orderby", order))).collect()
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_lowered { write!(f, "tolower({})", self.path) } else { f.write_str(self.path) }
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |parts: &[Self], by| parts.iter().map(|part| format!("({part})")).collect::<Vec<_>>().join(by);
        match self {
            Self::Compare(term, operator, value) => write!(f, "{term} {operator} {}", value.literal),
            Self::In(term, values) => {
                write!(f, "{term} in ({})", values.iter().map(|value| &*value.literal).collect::<Vec<_>>().join(","))
            }
            Self::Text(function, term, text) => write!(f, "{function}({term},{})", Cell::text(text).literal),
            Self::Not(inner) => write!(f, "not ({inner})"),
            Self::And(parts) => f.write_str(&joined(parts, " and ")),
            Self::Or(parts) => f.write_str(&joined(parts, " or ")),
        }
    }
}

/// The records as a role sees them.
pub struct Oracle<'w> {
    pub world: &'w World,
    pub role: &'static str,
}

impl Oracle<'_> {
    /// The ids of all the matches, in order.
    pub fn answer(&self, question: &Question) -> Vec<usize> {
        let items = &self.world.items;
        let passes = |item| question.filter.as_ref().is_none_or(|filter| self.holds(filter, item) == Some(true));
        let mut ids: Vec<_> =
            (0..items.len()).filter(|id| self.sees_item(&items[*id]) && passes(&items[*id])).collect();
        let by_id = (Term::plain("id"), question.order.last().is_some_and(|(_, descending)| *descending));
        ids.sort_by(|a, b| {
            let by_key = |(term, descending): &(Term, bool)| {
                let order = self.value(*term, &items[*a]).partial_cmp(&self.value(*term, &items[*b])).unwrap();
                if *descending { order.reverse() } else { order }
            };
            question.order.iter().chain([&by_id]).map(by_key).fold(Ordering::Equal, Ordering::then)
        });
        ids
    }

    fn sees_item(&self, item: &Row) -> bool {
        match self.role {
            "Member" => *item.key("rank") >= Key::Number(2.into()) || *item.key("size") == Key::Number(250.into()),
            "Regional" => target(&self.world.teams, item.key("team"))
                .is_some_and(|team| *team.key("region") == Key::Text("north".into())),
            _ => true,
        }
    }

    fn sees_team(&self, team: &Row) -> bool {
        self.role != "Member" || *team.key("open") == Key::Bool(true)
    }

    /// A path through a missing or hidden record is null.
    fn value(&self, term: Term, item: &Row) -> Key {
        let mut references = term.path.split('/').rev().skip(1).collect::<Vec<_>>().into_iter().rev();
        let owner = references.try_fold(item, |row, reference| match reference {
            "team" => target(&self.world.teams, row.key("team")).filter(|team| self.sees_team(team)),
            _ => target(&self.world.items, row.key("parent")).filter(|parent| self.sees_item(parent)),
        });
        match owner.map_or(&Key::Null, |row| row.key(term.property())) {
            Key::Text(text) if term.is_lowered => Key::Text(text.to_lowercase()),
            key => key.clone(),
        }
    }

    /// None is OData's null: unknown.
    fn holds(&self, filter: &Filter, item: &Row) -> Option<bool> {
        let combine = |parts: &[Filter], decisive: bool| {
            let all: Vec<_> = parts.iter().map(|part| self.holds(part, item)).collect();
            if all.contains(&Some(decisive)) { Some(decisive) } else { (!all.contains(&None)).then_some(!decisive) }
        };
        match filter {
            Filter::Compare(term, operator, Cell { key: b, .. }) => {
                let a = &self.value(*term, item);
                let has_order = *a != Key::Null && *b != Key::Null;
                Some(match *operator {
                    "eq" => a == b,
                    "ne" => a != b,
                    "lt" => has_order && a < b,
                    "gt" => has_order && a > b,
                    "le" => a == b || has_order && a < b,
                    _ => a == b || has_order && a > b,
                })
            }
            Filter::In(term, values) => Some(values.iter().any(|value| value.key == self.value(*term, item))),
            Filter::Text(function, term, part) => {
                let Key::Text(text) = self.value(*term, item) else { return None };
                Some(if *function == "contains" { text.contains(part) } else { text.starts_with(part) })
            }
            Filter::Not(inner) => self.holds(inner, item).map(|holds| !holds),
            Filter::And(parts) => combine(parts, false),
            Filter::Or(parts) => combine(parts, true),
        }
    }
}

fn target<'w>(rows: &'w [Row], id: &Key) -> Option<&'w Row> {
    rows.iter().find(|row| row.key("id") == id)
}
