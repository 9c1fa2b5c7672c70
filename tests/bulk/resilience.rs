//! Interruptions, and what AWS does that an emulator does not.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::site::Site;
use crate::support::{Answer, Proxy, Value, eventually, json};

/// Generated ids, and every row twice.
fn notes(count: usize) -> (String, Vec<Value>) {
    let texts: Vec<_> = (0..count).map(|number| json!(format!("note {}", number / 2))).collect();
    (texts.iter().map(|text| format!("{}\n", json!({"text": text}))).collect(), texts)
}

#[test]
fn a_killed_import_is_finished_without_duplicates() {
    let proxy = Proxy::start();
    let site = Site::new(&proxy);
    let (file, texts) = notes(400);
    site.save("a.jsonl", &file);
    let (asked, written) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
    let counter = written.clone();
    proxy.intercept(move |call| {
        if call.writes() && asked.fetch_add(1, SeqCst) >= 2 {
            return Answer::error("ThrottlingException", "slow down");
        }
        let answer = call.forward();
        counter.fetch_add(usize::from(call.writes()), SeqCst);
        answer
    });
    let mut import = site.command(&["import", "Note", "a.jsonl"]).spawn().unwrap();
    eventually("two transactions", || (written.load(SeqCst) == 2).then_some(()));
    import.kill().unwrap();
    import.wait().unwrap();
    assert!((1..400).contains(&site.records("Note").len()));

    proxy.stop_intercepting();
    site.run(&["import", "Note", "a.jsonl"]).prints("already there");
    assert_eq!(site.column("Note", "text"), texts);
}

#[test]
fn conflicts_throttling_and_lost_replies_are_ridden_out() {
    let proxy = Proxy::start();
    let site = Site::new(&proxy);
    let calls = AtomicUsize::new(0);
    proxy.intercept(move |call| match call.writes().then(|| calls.fetch_add(1, SeqCst)) {
        Some(0..3) => {
            let mut answer = Answer::error("TransactionCanceledException", "cancelled");
            answer.body["CancellationReasons"] = json!([{"Code": "TransactionConflict"}]);
            answer
        }
        Some(3..15) => Answer::error("ThrottlingException", "slow down"),
        Some(15..20) => {
            call.forward();
            Answer { status: 500, ..Answer::error("InternalServerError", "lost") }
        }
        _ => call.forward(),
    });
    let (file, texts) = notes(250);
    site.import("Note", "a.jsonl", file, &[]).prints("Imported 250 records");
    assert_eq!(site.column("Note", "text"), texts);
}

#[test]
fn an_export_waits_for_a_lagging_index_or_fails() {
    let proxy = Proxy::start();
    let site = Site::new(&proxy);
    let (file, texts) = notes(4);
    site.import("Note", "a.jsonl", file, &[]).prints("Imported 4");
    let lag_for = |queries: usize| {
        let asked = AtomicUsize::new(0);
        proxy.intercept(move |call| {
            let mut answer = call.forward();
            if call.request.get("IndexName").is_some() && asked.fetch_add(1, SeqCst) < queries {
                answer.body["Items"].as_array_mut().unwrap().pop();
            }
            answer
        });
    };
    lag_for(2);
    assert_eq!(site.column("Note", "text"), texts);

    lag_for(usize::MAX);
    site.save("out.json", "earlier");
    site.run(&["export", "Note", "--output", "out.json"]).fails(&["has 4 records but its index lists 3"]);
    assert_eq!(std::fs::read_to_string(site.folder.path().join("out.json")).unwrap(), "earlier");
}

#[test]
fn large_records_are_spread_over_transactions() {
    let file: String = (0..18).map(|_| format!("{}\n", json!({"text": "x".repeat(250_000)}))).collect();
    Site::embedded().import("Note", "a.jsonl", file, &[]).prints("Imported 18 records");
}
