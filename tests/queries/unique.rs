//! A unique value is never held twice, and never stays taken by nobody.

use super::{APP, depot, fill, holds, open};
use crate::support::*;

fn seat(client: &Client, id: usize, mut body: Value) -> Reply {
    body["id"] = json!(id);
    client.post("entities/Seat", body)
}

#[test]
fn of_many_claims_at_once_exactly_one_wins() {
    let (_server, clerk) = depot();
    for (round, body) in [json!({"code": "A"}), json!({"row": "1", "place": "2"})].iter().enumerate() {
        let mut statuses = together(8, |number| seat(&clerk, round * 8 + number, body.clone()));
        statuses.sort_unstable();
        assert_eq!(statuses, [201, 409, 409, 409, 409, 409, 409, 409]);
    }
    holds(&clerk, "Seat", "", 2);
}

#[test]
fn a_null_exempts_a_record_and_parts_of_a_compound_value_do_not_run_together() {
    let (_server, clerk) = depot();
    fill(&clerk, "Seat", 1..=2, |_| json!({"row": "1"}));
    for (id, (row, place)) in [("1", "23"), ("12", "3"), ("", "123"), ("123", ""), ("23", "1")].iter().enumerate() {
        seat(&clerk, id + 3, json!({"row": row, "place": place})).status(201);
    }
    clerk.patch("entities/Seat/1", json!({"place": "23"})).error(409, "CONFLICT").says("row and place");
    clerk.patch("entities/Seat/3", json!({"place": null})).status(200);
    clerk.patch("entities/Seat/1", json!({"place": "23"})).status(200);
}

#[test]
fn values_can_be_swapped_in_one_transaction_and_are_released_by_a_delete() {
    let (_server, clerk) = depot();
    let values = |value: i64| json!({"code": value.to_string(), "row": "1", "place": value.to_string()});
    fill(&clerk, "Seat", 1..=2, values);
    let reseat = |first: &str, second: &str| {
        let seat = |id, value| json!({"seat": id, "code": value, "row": "1", "place": value});
        clerk.post("seating", json!({"seats": [seat(1, first), seat(2, second)]}))
    };
    reseat("2", "1").status(204);
    clerk.filter("Seat", "code eq '1'").lists("id", json!([2]));
    seat(&clerk, 3, values(1)).error(409, "CONFLICT");
    reseat("5", "5").error(409, "CONFLICT");
    clerk.delete("entities/Seat/2").status(204);
    seat(&clerk, 3, values(1)).status(201);
    seat(&clerk, 4, values(2)).error(409, "CONFLICT");
    holds(&clerk, "Seat", "", 2);
}

#[test]
fn a_write_that_is_overtaken_neither_takes_nor_frees_anothers_value() {
    let proxy = Proxy::start();
    let (_server, clerk) = open(Dev::new(APP).through(&proxy));
    let create = |id, code| seat(&clerk, id, json!({"code": code}));
    let rename = |id, code| clerk.patch(&format!("entities/Seat/{id}"), json!({"code": code}));
    overtaken(&proxy, || create(2, "A"), || drop(create(1, "A").status(201))).error(409, "CONFLICT").says("code");

    let hand_over = || drop((rename(1, "B").status(200), create(2, "A").status(201)));
    overtaken(&proxy, || clerk.delete("entities/Seat/1"), hand_over).status(204);
    create(3, "A").error(409, "CONFLICT");
    create(3, "B").status(201);

    overtaken(&proxy, || rename(3, "C"), || drop(rename(3, "D").status(200))).status(200);
    create(4, "C").error(409, "CONFLICT");
    create(4, "D").status(201);

    // Each half is free on its own; only the two patches together clash.
    seat(&clerk, 5, json!({"row": "1", "place": "1"})).status(201);
    let patch = |body| clerk.patch("entities/Seat/4", body);
    overtaken(&proxy, || patch(json!({"row": "1"})), || drop(patch(json!({"place": "1"})).status(200)))
        .error(409, "CONFLICT");
    holds(&clerk, "Seat", "", 4);
}
