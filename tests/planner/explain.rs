//! `portico explain`

use super::cost::TICKETS;
use crate::support::{Server, edit};

#[track_caller]
fn explains(server: &Server, args: &[&str], phrases: &[&str]) {
    let printed = server.run(&[&["explain"], args].concat()).exits(0).stdout;
    for phrase in phrases {
        assert!(printed.contains(phrase), "expected {phrase:?} for {args:?} in:\n{printed}");
    }
}

#[test]
fn it_names_the_access_path_the_order_and_the_total() {
    let server = Server::start(TICKETS);
    let run =
        server.run(&["explain", "Ticket", "--filter", "status eq 'open' and score gt 5", "--orderby", "score desc"]);
    assert_eq!(
        run.exits(0).stdout,
        "Reads     Ticket by `index: Status, Score`, where Status is 'open' and Score > 5, backwards\n\
         Row rule  none applied; give --user or --role to see a caller's\n\
         Order     comes from the index, so reading stops when the page is full\n\
         Total     is counted by reading every candidate; $count=false saves that\n\
         Improve   no index to add\n"
    );
    let filter = |filter, phrases: &[&str]| explains(&server, &["Ticket", "--filter", filter], phrases);
    filter("id in (7, 8)", &["Ticket by id 7", "Ticket by id 8", "no index to add"]);
    filter("code eq 'A'", &["Ticket by its unique Code", "no index to add"]);
    filter("queue eq 1", &["the index of its reference Queue, where Queue is 1", "read from a counter"]);
    filter("queue/region eq 'north'", &["through its reference Queue", "Queue by `index: Region`", "in memory"]);
    filter("id eq 1 and id eq 2", &["nothing"]);
    filter("status eq 'open'", &["If that finds too many", "every Ticket"]);
    filter("id in (1,2,3,4,5,6,7,8,9,10,11,12)", &["and 4 more"]);
    explains(&server, &["Event"], &["every Event, by id, forwards, in 4 shards", "read from a counter"]);
    explains(&server, &["Ticket", "--orderby", "status,note"], &["for the first sort key", "`index: Status, Note`"]);
}

#[test]
fn it_shows_the_part_of_the_row_rule() {
    let server = Server::start(TICKETS);
    let caller = |args: &[&str], phrases: &[&str]| explains(&server, &[&["Ticket"], args].concat(), phrases);
    caller(&["--role", "Admin"], &["none: the caller may read every Ticket", "read from a counter"]);
    caller(&["--user", "Desk", "--api", "Tickets"], &["where Status is 'open'", "narrows what is read", "is counted"]);
    caller(&["--role", "Regional"], &["through its reference Queue", "narrows what is read"]);
    caller(&["--role", "Auditor"], &["every Ticket", "does not narrow"]);
    caller(&["--role", "Tenant", "--claim", "status=held"], &["where Status is 'held'"]);
}

#[test]
fn the_index_that_it_advises_serves_the_query() {
    let cases = [
        ("note eq 'a'", "score desc", "Note, Score"),
        ("queue/id eq 1", "score", "Queue, Score"),
        ("queue eq null", "id", "Queue"),
        ("startswith(note,'a')", "note", "Note"),
        ("status eq 'open' and note gt 'a'", "status,note", "Status, Note"),
    ];
    let lines = cases.map(|(.., line)| format!("  index: {line}\n")).concat();
    let before = Server::start(TICKETS);
    let after = Server::start(&edit(TICKETS, "  Queue: Queue\n", &format!("  Queue: Queue\n{lines}")));
    for (filter, order, line) in cases {
        let args = ["Ticket", "--filter", filter, "--orderby", order];
        explains(&before, &args, &[&format!("add `index: {line}` on Ticket")]);
        explains(&after, &args, &[&format!("by `index: {line}`"), "comes from the index,", "no index to add"]);
    }
    explains(&before, &["Ticket", "--orderby", "note,score desc"], &["add `index: Note` on Ticket"]);
    explains(&before, &["Ticket", "--filter", "queue/createdAt ne null"], &["no index to add"]);
}

#[test]
fn it_names_what_is_wrong_with_its_arguments() {
    let server = Server::start(TICKETS);
    for (args, words) in [
        (&["Tiket"][..], "Did you mean 'Ticket'?"),
        (&["Ticket", "--filter", "scor eq 1"], "Did you mean 'score'?"),
        (&["Ticket", "--orderby", "1"], "$orderby"),
        (&["Ticket", "--user", "Dsk"], "Did you mean 'Desk'?"),
        (&["Ticket", "--role", "Agnt"], "Did you mean 'Agent'?"),
        (&["Ticket", "--api", "Ticket"], "Did you mean 'Tickets'?"),
        (&["Queue", "--role", "Agent"], "do not allow you to read Queue"),
    ] {
        let run = server.run(&[&["explain"], args].concat()).exits(1);
        assert!(run.stderr.contains(words), "{run:#?}");
    }
}
