//! A commit whose reply is lost is applied once, and the caller is told the truth.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::bank::Bank;
use crate::support::*;

/// Transfers 10 while `script` answers each transaction by its number. Gives the transactions' statuses too.
fn transfer(bank: &Bank, script: impl Fn(usize, &Call) -> Answer + Send + Sync + 'static) -> (Reply, Vec<u16>) {
    let number = AtomicUsize::new(0);
    bank.proxy.intercept(move |call| {
        if call.writes() { script(number.fetch_add(1, Ordering::SeqCst), call) } else { call.forward() }
    });
    let mut reply = None;
    let calls = bank.proxy.record(|| reply = Some(bank.ask("transfer", 0, 1, 10)));
    (reply.unwrap(), calls.iter().filter(|(call, _)| call.writes()).map(|(_, answer)| answer.status).collect())
}

fn commit_and_lose(call: &Call) -> Answer {
    assert_eq!(call.forward().status, 200);
    Answer::lost()
}

fn conflict(call: &Call) -> Answer {
    Answer::cancelled(call, 0, "TransactionConflict")
}

#[test]
fn a_repeat_is_recognised_by_its_token_or_else_by_its_change_item() {
    let bank = Bank::with(&[100, 0]);
    let (reply, statuses) = transfer(&bank, |at, call| if at == 0 { commit_and_lose(call) } else { call.forward() });
    assert_eq!((reply.code, statuses, bank.balances()), (204, vec![500, 200], vec![90, 10]));

    let (reply, statuses) = transfer(&bank, |at, call| {
        let mut call = call.clone();
        call.request.as_object_mut().unwrap().remove("ClientRequestToken");
        if at == 0 { commit_and_lose(&call) } else { call.forward() }
    });
    assert_eq!((reply.code, statuses, bank.balances()), (204, vec![500, 400], vec![80, 20]));
}

#[test]
fn a_cancelled_repeat_of_a_commit_does_not_run_the_function_again() {
    let bank = Bank::with(&[100, 0]);
    for (reason, balances) in [("TransactionConflict", [90, 10]), ("ThrottlingError", [80, 20])] {
        let (reply, _) = transfer(&bank, move |at, call| match at {
            0 => commit_and_lose(call),
            1 => Answer::cancelled(call, 0, reason),
            _ => call.forward(),
        });
        reply.status(204);
        assert_eq!(bank.balances(), balances);
    }
}

#[test]
fn an_attempt_that_arrives_after_its_call_has_failed_is_refused() {
    let bank = Bank::with(&[100, 0]);
    let delayed = Arc::new(Mutex::new(None));
    let held = delayed.clone();
    let (reply, _) = transfer(&bank, move |at, call| {
        held.lock().unwrap().get_or_insert_with(|| call.clone());
        if at < 4 { Answer::lost() } else { call.forward() }
    });
    reply.error(503, "UNAVAILABLE").never_says("may or may not");
    assert_eq!(delayed.lock().unwrap().take().unwrap().forward().status, 400);
    assert_eq!(bank.balances(), [100, 0]);
}

#[test]
fn only_an_outcome_that_cannot_be_learnt_is_called_unknown() {
    let bank = Bank::with(&[100, 0]);
    let (reply, _) = transfer(&bank, |_, _| Answer::error("ThrottlingException", "Rate exceeded"));
    reply.error(503, "UNAVAILABLE").never_says("may or may not");
    assert_eq!(bank.balances(), [100, 0]);

    let (reply, _) = transfer(&bank, |at, call| if at == 0 { commit_and_lose(call) } else { conflict(call) });
    reply.error(503, "UNAVAILABLE").says("may or may not");
    assert_eq!(bank.balances(), [90, 10]);
}
