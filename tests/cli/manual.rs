//! Holds the README and the manual to the command.

use std::fs::read_to_string;

use crate::support::*;

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

#[test]
fn the_sample_of_the_readme_answers_its_curl_call() {
    let readme = read_to_string(in_project("README.md")).unwrap();
    let source = between(&readme, "```portico\n", "```");
    assert_eq!(portico_on("check", source, &[]).exits(0).stderr, "");

    let server = Server::start(source);
    let phone = server.user("Phone", between(&readme, ":3000/rest/", "/entities/Note"));
    for title in ["Shopping list", "Holiday plans"] {
        phone.create("Note", json!({"title": title}));
    }
    phone.filter("Note", between(&readme, "$filter=", "\"")).lists("title", json!(["Shopping list"]));
}

#[test]
fn the_manual_lists_the_commands_of_the_help_in_their_order() {
    let help = portico(&["--help"]).exits(0).stdout;
    let offered = between(&help, "Commands:\n", "  help ").lines().filter_map(|line| line.split_whitespace().next());
    let manual = read_to_string(in_project("docs/cli.md")).unwrap();
    let rows = between(&manual, "|---|---|\n", "\n\n").lines();
    let listed = rows.filter_map(|row| row.split_once('`')?.1.split([' ', '`']).next());
    assert_eq!(listed.collect::<Vec<_>>(), offered.collect::<Vec<_>>());
}
