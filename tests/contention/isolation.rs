//! What one call sees, relies on and may write.

use std::sync::atomic::{AtomicBool, Ordering};

use super::bank::{Bank, transaction_sizes};
use crate::support::*;

#[test]
fn a_record_that_was_only_read_is_checked_at_commit() {
    let bank = Bank::with(&[50, 50]);
    let fast = || drop(bank.ask("withdraw", 1, 0, 100).status(204));
    overtaken(&bank.proxy, || bank.ask("withdraw", 0, 1, 100), fast).error(409, "NO_FUNDS");
    assert_eq!(bank.balances(), [50, -50]);
}

#[test]
fn a_refusal_never_rests_on_records_that_did_not_stand_together() {
    let bank = Bank::with(&[1, 2]);
    let (teller, accounts, has_struck) = (bank.teller.clone(), bank.accounts.clone(), AtomicBool::new(false));
    bank.proxy.intercept(move |call| {
        if call.request.to_string().contains(&accounts[1]) && !has_struck.swap(true, Ordering::SeqCst) {
            teller.delete(&format!("entities/Account/{}", accounts[0])).status(204);
            teller.patch(&format!("entities/Account/{}", accounts[1]), json!({"balance": 3})).status(200);
        }
        call.forward()
    });
    bank.teller.post("quote", json!({"first": bank.accounts[0], "second": bank.accounts[1]})).error(404, "NOT_FOUND");
}

#[test]
fn writes_to_one_record_merge_into_one_item() {
    let bank = Bank::with(&[50]);
    let calls = bank.proxy.record(|| drop(bank.ask("transfer", 0, 0, 20).status(204)));
    // The account, its referrer count, the payment, the payments' total and the change.
    assert_eq!(transaction_sizes(&calls), [5]);
    assert_eq!(bank.balances(), [50]);
}

#[test]
fn a_function_sees_its_own_writes_in_find_and_in_collections() {
    let bank = Bank::with(&[50, 0]);
    for amount in [1, 2, 4] {
        bank.ask("transfer", 0, 1, amount).status(204);
    }
    bank.ask("revise", 0, 1, 300).is(200, json!({"found": 324, "collected": 324}));
}

#[test]
fn a_call_with_too_many_items_or_bytes_writes_nothing() {
    let bank = Bank::with(&[1]);
    let open =
        |count, note: usize| bank.teller.post("open", json!({"balances": vec![0; count], "note": "n".repeat(note)}));
    let calls = bank.proxy.record(|| {
        open(99, 1).error(422, "TRANSACTION_TOO_LARGE");
        open(15, 300_000).error(422, "TRANSACTION_TOO_LARGE");
    });
    assert!(calls.iter().all(|(call, _)| !call.writes()));
    bank.teller.list("Account", "").lists("balance", json!([1]));
    assert_eq!(transaction_sizes(&bank.proxy.record(|| drop(open(98, 1).status(204)))), [100]);
}
