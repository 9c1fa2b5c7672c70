//! What a request may send.

use super::capped::{Capped, MB};
use crate::support::json;

/// As many items as fit between `open` and `close` in a body of 1 MB.
pub fn filled(open: &str, item: impl Fn(usize) -> String, close: &str) -> String {
    let mut body = open.to_owned();
    for item in (0..).map(item) {
        if body.len() + item.len() + close.len() > MB {
            break;
        }
        body.extend([&item, ","]);
    }
    body.pop();
    body + close
}

fn nested(depth: usize) -> String {
    format!("{}0{}", "[".repeat(depth), "]".repeat(depth))
}

#[test]
fn a_body_holds_1_mb() {
    let capped = Capped::start();
    let padded = |bytes: usize| r#"{"all":[1]}"#.to_owned() + &" ".repeat(bytes - 11);
    capped.clerk.send("POST", "echo", &padded(MB)).is(200, json!({"all": [1]}));
    for path in ["echo", "entities/Note", "entities/$batch"] {
        for bytes in [MB + 1, 4 * MB] {
            capped.clerk.send("POST", path, &padded(bytes)).error(413, "PAYLOAD_TOO_LARGE").says("1 MB");
        }
    }
    // In base64 this is more than Lambda takes, so the gateway answers.
    capped.clerk.send("POST", "echo", &padded(5 * MB)).error(413, "REQUEST_REFUSED").says("1 MB");
    capped.still_serves();
}

#[test]
fn json_is_32_levels_deep_and_holds_100_000_arrays_and_objects() {
    let capped = Capped::start();
    let send = |all: String| capped.clerk.send("POST", "echo", &format!(r#"{{"all":{all}}}"#));
    send(nested(31)).faults(&[("all[0]", "TYPE_MISMATCH")]);
    for depth in [32, 500_000] {
        send(nested(depth)).error(400, "MALFORMED_JSON").says("limit of 32 levels");
    }
    let arrays = |count: usize| format!("[{}]", vec!["[]"; count - 2].join(","));
    send(arrays(100_000)).error(400, "VALIDATION_FAILED");
    send(arrays(100_001)).error(400, "MALFORMED_JSON").says("limit of 100,000");
    let body = filled(r#"{"all":["#, |_| nested(30), "]}");
    capped.clerk.send("POST", "echo", &body).error(400, "MALFORMED_JSON").says("limit of 100,000");
    capped.still_serves();
}

#[test]
fn a_record_holds_300_kb_and_a_transaction_100_items_and_4_mb() {
    let capped = Capped::start();
    let (clerk, text) = (&capped.clerk, |kilobytes: usize| "x".repeat(kilobytes * 1024));
    let refusal = clerk.post("entities/Note", json!({"id": 1, "text": text(300)}));
    refusal.error(413, "PAYLOAD_TOO_LARGE").says("300 KB");
    for (notes, kilobytes) in [(101, 0), (100_000, 0), (15, 299), (1_000, 299)] {
        let filing = json!({"ids": Vec::from_iter(0..notes), "text": text(kilobytes)});
        clerk.post("filings", filing).error(422, "TRANSACTION_TOO_LARGE").says("100 items and 4 MB");
    }
    clerk.list("Note", "").lists("id", json!([]));
    clerk.post("entities/Note", json!({"id": 1, "text": text(299)})).status(201);
    capped.still_serves();
}

#[test]
fn a_form_holds_10_000_fields() {
    let capped = Capped::start();
    let form = capped.clerk.header("Content-Type", "application/x-www-form-urlencoded");
    form.send("POST", "echo", &"all=1&".repeat(10_000)).is(200, json!({"all": vec![1; 10_000]}));
    for body in ["all=1&".repeat(10_001), "a&".repeat(MB / 2)] {
        form.send("POST", "echo", &body).error(413, "PAYLOAD_TOO_LARGE").says("10,000 fields");
    }
    let parts = "--b\r\nContent-Disposition: form-data; name=\"all\"\r\n\r\n1\r\n".repeat(10_001) + "--b--\r\n";
    let multipart = capped.clerk.header("Content-Type", "multipart/form-data; boundary=b");
    multipart.send("POST", "echo", &parts).error(413, "PAYLOAD_TOO_LARGE").says("10,000 fields");
    capped.still_serves();
}

#[test]
fn the_longest_list_is_served() {
    let capped = Capped::start();
    let body = filled(r#"{"all":["#, |_| "0".to_owned(), "]}");
    let reply = capped.clerk.send("POST", "echo", &body).status(200);
    assert!(reply.body == body.as_bytes(), "the list came back changed");
    capped.still_serves();
}

#[test]
fn a_body_full_of_faults_gets_a_short_answer() {
    let capped = Capped::start();
    let members = filled("{", |at| format!(r#""{at:x}":0"#), "}");
    let texts = filled(r#"{"all":["#, |_| r#""""#.to_owned(), "]}");
    let arrays_then_numbers = filled(r#"{"all":["#, |at| nested(if at < 3_333 { 30 } else { 0 }), "]}");
    for (path, body) in [("entities/Note", members), ("echo", texts), ("echo", arrays_then_numbers)] {
        let reply = capped.clerk.send("POST", path, &body).error(400, "VALIDATION_FAILED");
        assert!(reply.body.len() < MB / 4, "{} bytes", reply.body.len());
    }
    capped.still_serves();
}
