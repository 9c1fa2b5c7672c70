//! Non-interference: changing what a caller may not see changes no answer that they get.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::world::{DOCS, TEAMS, World};
use super::{API, start};
use crate::support::*;

/// An entity, with the filters, orders and projections to draw from. `#` stands for a small number.
const MENUS: [(&str, &str, &str, &str); 3] = [
    (
        "Doc",
        "rank eq #|rank ge #|team eq #|team/id eq #|team/name gt 'b'|team/name eq null|not public|id gt 1#|\
         contains(title,'a')|team/open eq false|secret eq #|startswith(phone,'#')|team/budget gt #|rank lt 9",
        "id desc|rank|rank desc,title|title|team/name,rank|team desc|team/name desc|secret",
        "$select=title|$select=secret,phone|$expand=team|$expand=notes|$expand=team/docs/notes",
    ),
    (
        "Note",
        "doc eq #|doc/rank le #|doc/team/name lt 'b'|doc/team eq #|text ge 'b'|doc/secret eq #",
        "text|doc/rank desc|doc/team/name|doc",
        "$select=text|$expand=doc|$expand=doc/team/docs",
    ),
    ("Team", "open|not open|id ge #|name gt 'b'|budget gt #", "name|id desc", "$expand=docs|$expand=docs/notes"),
];

fn pick(rng: &mut Rng, menu: &str) -> String {
    rng.choice(menu.split('|').collect::<Vec<_>>()).unwrap().replace('#', &rng.u8(..5).to_string())
}

fn draw_read(rng: &mut Rng) -> String {
    let (entity, filters, orders, projections) = MENUS[rng.choice([0, 0, 1, 2]).unwrap()];
    let id = rng.u32(1..=if entity == "Team" { TEAMS } else { DOCS });
    match rng.u8(..10) {
        0 | 1 => format!("entities/{entity}/{id}?{}", pick(rng, projections)),
        2 => format!("{}/{}", pick(rng, "describe|peek"), rng.u32(1..=DOCS)),
        3 => format!("{}/{}", pick(rng, "tally|search|probe"), rng.u32(..=TEAMS)),
        _ => {
            let (a, b) = (pick(rng, filters), pick(rng, filters));
            let filter = pick(rng, &format!("{a}|{a}|not ({a})|{a} or {b}|{a} and {b}"));
            let options = [format!("$filter={filter}"), format!("$orderby={}", pick(rng, orders))];
            let options = options.into_iter().chain([pick(rng, projections), pick(rng, "$skip=#")]);
            let mut options: Vec<_> = options.filter(|_| rng.u8(..5) < 3).collect();
            options.push(format!("$top={}", rng.u8(3..9)));
            format!("entities/{entity}?{}", options.join("&"))
        }
    }
}

/// Drops the two unavoidable differences that a body can hold here.
fn normalise(value: &mut Value) {
    match value {
        Value::Object(members) => {
            members.retain(|name, _| name != "correlationId" && name != "updatedAt");
            members.values_mut().for_each(normalise);
        }
        Value::Array(items) => items.iter_mut().for_each(normalise),
        _ => {}
    }
}

/// Every request with its status and body, cursors followed to the end.
fn observe(caller: &Client, reads: &[String]) -> Vec<(String, u16, Value)> {
    let mut answers = Vec::new();
    for read in reads {
        let mut next = Some(read.clone());
        while let Some(path) = next {
            let Reply { code, mut json, .. } = caller.get(&path);
            let cursor = json["nextCursor"].as_str().filter(|_| !read.contains("$skip="));
            next = cursor.map(|cursor| format!("{read}&$skiptoken={cursor}"));
            normalise(&mut json);
            answers.push((path, code, json));
        }
    }
    answers
}

fn check(roles: &'static [&'static str], seed: u64, reads: usize) {
    let (server, admin) = start();
    let (caller, mut world) = (server.person("ann", roles, API), World::new(admin, roles, seed));
    caller.list("Doc", "$orderby=id").lists("id", json!(world.visible()));
    let mut rng = Rng::with_seed(seed);
    // Whatever is drawn, there is a cursor walk over every row, a refusal and a missing record.
    let fixed = ["entities/Doc?$orderby=rank&$top=2", "entities/Team?$orderby=budget", "entities/Team/6"];
    let reads: Vec<_> = (0..reads).map(|_| draw_read(&mut rng)).chain(fixed.map(str::to_owned)).collect();

    let before = observe(&caller, &reads);
    let statuses: BTreeSet<_> = before.iter().map(|(_, status, _)| *status).collect();
    let malformed = before.iter().find(|(_, status, _)| ![200, 403, 404].contains(status));
    assert_eq!(statuses, [200, 403, 404].into(), "{malformed:?}");
    assert!(before.len() > reads.len(), "no cursor was followed");
    world.change_in_secret();
    let after = observe(&caller, &reads);
    before.iter().zip(&after).for_each(|(before, after)| assert_eq!(before, after, "seed {seed}"));
    assert_eq!(before.len(), after.len());

    // The control: the same comparison notices one change that the caller may see.
    world.admin.patch(&format!("entities/Doc/{}", world.visible()[0]), json!({"title": "seen"})).status(200);
    assert!(observe(&caller, &reads) != before, "the reads missed a visible change");
}

#[test]
fn an_owner_learns_nothing_of_the_rows_of_others() {
    check(&["Author"], 1, 40);
}

#[test]
fn a_reader_learns_nothing_of_hidden_and_masked_fields() {
    check(&["Reader"], 2, 40);
}

#[test]
fn a_rule_through_a_reference_discloses_nothing() {
    check(&["Member"], 3, 40);
}

#[test]
fn several_roles_disclose_nothing_beyond_their_union() {
    check(&["Author", "Reader", "Member"], 4, 40);
}

#[test]
#[ignore = "makes thousands of requests"]
fn many_more_reads_disclose_nothing() {
    check(&["Author", "Member"], 5, 200);
    check(&["Author", "Reader"], 6, 200);
}
