//! What writes may change, and what their refusals tell.

use super::{ANN, API, BOB, office};
use crate::support::*;

#[test]
fn a_row_cannot_be_given_away_or_taken() {
    let (server, admin) = office();
    let ann = server.person("ann", &["Author", "Reader"], API);
    admin.sees_no_change(&["Doc", "Note"], || {
        ann.patch("entities/Doc/1", json!({"owner": BOB})).error(403, "FORBIDDEN");
        ann.patch("entities/Doc/1", json!({"owner": null, "public": true})).error(403, "FORBIDDEN");
        ann.post("entities/Doc", json!({"id": 9, "owner": BOB})).error(403, "FORBIDDEN");
        ann.patch("entities/Note/1", json!({"doc": 2})).error(403, "FORBIDDEN");
        ann.post("entities/Note", json!({"id": 9, "doc": 2})).error(403, "FORBIDDEN");
        ann.patch("entities/Doc/2", json!({"owner": ANN})).error(403, "FORBIDDEN").never_says(BOB);
        ann.delete("entities/Doc/2").error(403, "FORBIDDEN");
        ann.patch("entities/Doc/4", json!({"owner": ANN})).error(404, "NOT_FOUND");
    });
    ann.post("entities/Doc", json!({"id": 9, "owner": ANN})).status(201);
}

#[test]
fn a_hidden_target_is_refused_like_a_missing_one() {
    let (server, _) = office();
    let ann = server.person("ann", &["Author"], API);
    let note_on = |doc: u8| ann.post("entities/Note", json!({"id": 9, "doc": doc}));
    note_on(4).faults(&[("doc", "INVALID_REFERENCE")]).same_as(&note_on(5));
    let move_to = |team: u8| ann.patch("entities/Doc/1", json!({"team": team}));
    move_to(2).status(200);
    move_to(1).status(200);
    move_to(2).faults(&[("team", "INVALID_REFERENCE")]).same_as(&move_to(3));
}

#[test]
fn a_readonly_field_is_refused_on_create_and_patch() {
    let (server, _) = office();
    let ann = server.person("ann", &["Author"], API);
    ann.patch("entities/Doc/1", json!({"status": "done"})).error(403, "FORBIDDEN").says("status");
    ann.post("entities/Doc", json!({"id": 9, "owner": ANN, "status": "done"})).error(403, "FORBIDDEN");
}

#[test]
fn create_without_read_gives_only_the_id_and_lends_nothing_to_another_role() {
    let (server, _) = office();
    let dropper = server.person("ann", &["Dropper"], API);
    dropper.post("entities/Doc", json!({"id": 9, "title": "Tip"})).is(201, json!({"id": 9}));
    dropper.get("entities/Doc/9").error(403, "FORBIDDEN");
    let both = server.person("ann", &["Dropper", "Author"], API);
    both.post("entities/Doc", json!({"id": 10, "owner": BOB})).is(201, json!({"id": 10}));
    both.patch("entities/Doc/1", json!({"status": "done"})).error(403, "FORBIDDEN");
    both.post("entities/Doc", json!({"id": 4, "owner": ANN})).error(409, "CONFLICT").never_says(BOB);
}
