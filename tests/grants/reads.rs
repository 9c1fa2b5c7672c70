//! What reads show, row by row and across relations.

use super::{API, office};
use crate::support::*;

#[test]
fn a_field_shows_only_on_the_rows_of_the_grant_that_shows_it() {
    let (server, _) = office();
    let ann = server.person("ann", &["Author", "Reader", "Member"], API);
    let docs = ann.list("Doc", "$orderby=id").lists("secret", json!([701, null, null]));
    docs.lists("phone", json!(["555-010-0142", "****0142", null]));
    ann.get("entities/Note/2?$expand=doc").at("/included/Doc/0/phone", json!("****0142")).never_says("secret");
    for options in ["$filter=secret eq 701", "$orderby=secret", "$orderby=phone", "$filter=id eq 1 and phone ne null"] {
        ann.list("Doc", options).error(403, "FORBIDDEN");
    }
    ann.list("Note", "$orderby=doc/secret").error(403, "FORBIDDEN");
    ann.get("probe/0").error(403, "FORBIDDEN");
}

#[test]
fn a_cursor_opens_for_no_other_caller_or_order() {
    let (server, admin) = office();
    let cursor = admin.list("Doc", "$orderby=secret&$top=1").text("/nextCursor");
    let reader = server.person("ann", &["Reader"], API);
    for options in ["$orderby=secret", "$orderby=rank"] {
        reader.list("Doc", &format!("{options}&$skiptoken={cursor}")).error(400, "INVALID_QUERY_OPTION");
    }
}

#[test]
fn a_hidden_row_is_absent_across_relations() {
    let (server, _) = office();
    let ann = server.person("ann", &["Author"], API);
    ann.get("entities/Doc/1?$expand=team").at("/included/Team", json!([]));
    ann.get("entities/Team/1?$expand=docs").has(json!({"docs": []}));
    ann.filter("Doc", "team/name eq 'Vault'").has(json!({"total": 0}));
    ann.filter("Doc", "team/name eq null").lists("id", json!([1]));
    ann.filter("Note", "doc eq 4").has(json!({"total": 0}));
    ann.get("describe/1").status(200).never_says("Vault");
    ann.get("describe/4").error(404, "NOT_FOUND").same_as(&ann.get("describe/5"));
}

#[test]
fn a_grant_that_uses_a_lacking_value_is_void_under_not() {
    let (server, _) = office();
    server.person("ann", &["Outsider"], API).list("Doc", "$orderby=id").lists("id", json!([2, 3, 4]));
    let without_email = server.anonymous(API).bearer(&server.token(&["--subject", "eve", "--role", "Outsider"]));
    without_email.list("Doc", "").error(403, "FORBIDDEN");
}

#[test]
fn via_holds_only_in_the_body_of_its_function() {
    let (server, _) = office();
    let member = server.person("ann", &["Member", "Reader"], API);
    member.get("reveal/3").is(200, json!({"text": "703"}));
    member.get("entities/Doc/3").status(200).never_says("secret");
    for path in ["peek/3", "delegate/3", "borrow/3", "reveal/2"] {
        member.get(path).error(403, "FORBIDDEN").says("secret");
    }
}

#[test]
#[ignore = "writes 5,000 records"]
fn members_whose_reference_is_hidden_do_not_count_towards_the_limit_of_expand() {
    let (server, _) = office();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("Note.jsonl");
    std::fs::write(&file, (10..5_011).map(|id| json!({"id": id, "doc": 1}).to_string() + "\n").collect::<String>())
        .unwrap();
    server.run(&["import", "Note", file.to_str().unwrap()]).exits(0);
    server.person("ann", &["Skimmer"], API).list("Doc", "$expand=notes").lists("notes", json!([[], [], [], []]));
}
