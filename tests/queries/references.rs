//! No reference dangles: restrict, cascade, and deletes that race with new referrers.

use super::{APP, add_items, depot, fill, holds, open};
use crate::support::*;

const ENTITIES: [&str; 4] = ["Customer", "Order", "Item", "Invoice"];

#[test]
fn a_cascade_goes_through_every_level_unless_something_below_restricts_it() {
    let (_server, clerk) = depot();
    fill(&clerk, "Customer", 1..=2, |_| json!({}));
    fill(&clerk, "Order", 1..=3, |id| json!({"customer": if id < 3 { 1 } else { 2 }}));
    fill(&clerk, "Item", 1..=6, |id| json!({"order": id % 3 + 1, "buyer": 2}));
    fill(&clerk, "Invoice", [1], |_| json!({"order": 2}));
    clerk
        .sees_no_change(&ENTITIES, || drop(clerk.delete("entities/Customer/1").error(409, "CONFLICT").says("Invoice")));
    clerk.patch("entities/Invoice/1", json!({"order": 3})).status(200);
    clerk.delete("entities/Customer/1").status(204);
    holds(&clerk, "Order", "", 1);
    holds(&clerk, "Item", "", 2);
    holds(&clerk, "Item", "$filter=buyer eq 2", 2);
    // A record that takes a deleted one's id inherits no referrers.
    fill(&clerk, "Customer", [1], |_| json!({}));
    holds(&clerk, "Order", "$filter=customer eq 1", 0);
}

#[test]
fn a_record_that_two_cascades_reach_counts_once() {
    // Cascades are followed in the order of their entities' names, and either may come first.
    for item in ["Item", "Part"] {
        let (_server, clerk) = open(Dev::new(&APP.replace("Item", item)));
        fill(&clerk, "Customer", [1], |_| json!({}));
        fill(&clerk, "Order", [1], |_| json!({"customer": 1}));
        add_items(&clerk, 1..=60, 1, Some(1));
        clerk.delete("entities/Customer/1").status(204);
        ["Customer", "Order", item].iter().for_each(|entity| holds(&clerk, entity, "", 0));
    }
}

#[test]
fn a_cascade_that_no_transaction_holds_deletes_nothing() {
    let (_server, clerk) = depot();
    fill(&clerk, "Customer", [1], |_| json!({}));
    fill(&clerk, "Order", 1..=2, |_| json!({"customer": 1}));
    add_items(&clerk, 1..=40, 1, None);
    // First only the bookkeeping is too much, and then the records alone.
    for (ids, order) in [(41..=96, 2), (97..=110, 1)] {
        add_items(&clerk, ids, order, None);
        clerk.sees_no_change(&ENTITIES, || {
            drop(clerk.delete("entities/Customer/1").error(422, "TRANSACTION_TOO_LARGE"))
        });
    }
    clerk.delete("entities/Order/1").status(204);
    clerk.delete("entities/Customer/1").status(204);
    holds(&clerk, "Item", "", 0);
}

#[test]
fn whichever_of_a_delete_and_a_new_referrer_commits_second_sees_the_first() {
    let proxy = Proxy::start();
    let (_server, clerk) = open(Dev::new(APP).through(&proxy));
    fill(&clerk, "Customer", [1], |_| json!({}));
    fill(&clerk, "Order", 1..=3, |id| json!({"customer": (id == 3).then_some(1)}));
    let refer = |entity, id, order| clerk.post(&format!("entities/{entity}"), json!({"id": id, "order": order}));
    let delete = |path| clerk.delete(&format!("entities/{path}"));

    overtaken(&proxy, || refer("Invoice", 1, 1), || drop(delete("Order/1").status(204)))
        .faults(&[("order", "INVALID_REFERENCE")]);
    overtaken(&proxy, || delete("Order/2"), || drop(refer("Invoice", 1, 2).status(201))).error(409, "CONFLICT");

    // One item joins the doomed order and one leaves it, so that its count stays the same.
    refer("Item", 1, 3).status(201);
    let exchange =
        || drop((refer("Item", 2, 3).status(201), clerk.patch("entities/Item/1", json!({"order": 2})).status(200)));
    overtaken(&proxy, || delete("Customer/1"), exchange).status(204);
    clerk.list("Item", "").lists("id", json!([1])).has(json!({"total": 1}));
    holds(&clerk, "Order", "", 1);
    holds(&clerk, "Item", "$filter=order eq 3", 0);

    overtaken(&proxy, || delete("Item/1"), || drop(delete("Item/1").status(204))).status(404);
    holds(&clerk, "Item", "", 0);
    holds(&clerk, "Item", "$filter=order eq 2", 0);
}

#[test]
fn deletes_and_new_referrers_at_once_leave_no_orphan_and_exact_totals() {
    let (_server, clerk) = depot();
    fill(&clerk, "Order", 0..12, |_| json!({}));
    let (mut orders, mut invoices) = (0, 0);
    for order in 0..12 {
        let (entity, is_restricted) = if order % 2 == 0 { ("Invoice", true) } else { ("Item", false) };
        let statuses = together(5, |number| match number {
            0 => clerk.delete(&format!("entities/Order/{order}")),
            _ => clerk.post(&format!("entities/{entity}"), json!({"id": order * 5 + number, "order": order})),
        });
        match statuses[..] {
            [409, 201, 201, 201, 201] if is_restricted => (orders, invoices) = (orders + 1, invoices + 4),
            [204, 400, 400, 400, 400] => {}
            [204, ..] if !is_restricted => assert!(statuses[1..].iter().all(|status| [201, 400].contains(status))),
            _ => panic!("{entity}: {statuses:?}"),
        }
        holds(&clerk, entity, &format!("$filter=order eq {order}"), if statuses[0] == 409 { 4 } else { 0 });
    }
    holds(&clerk, "Order", "", orders);
    holds(&clerk, "Invoice", "", invoices);
    holds(&clerk, "Item", "", 0);
}
