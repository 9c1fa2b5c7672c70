//! What the authorizer asks of storage, with the settings of a deployed stack.

use super::*;

#[test]
fn a_warm_authorizer_calls_no_storage() {
    let site = Site::open(APP);
    let service = site.cold_service();
    let cold = site.proxy.record(|| assert!(site.admits_at(&service, "north", &key("First"))));
    assert!(cold.iter().any(|(call, _)| call.operation == "GetSecretValue"));
    let warm = site.proxy.record(|| (0..50).for_each(|_| assert!(site.admits_at(&service, "north", &key("First")))));
    assert_eq!(warm.len(), 0);
}

#[test]
fn wrong_keys_reach_no_secret_and_are_not_remembered() {
    let site = Site::open(APP);
    let service = site.cold_service();
    assert!(site.admits_at(&service, "north", &key("First")));
    // A cache that kept a wrong key or application would spare a read in the second round.
    for _ in 0..2 {
        for at in 0..20 {
            for (app, wrong) in [("north".to_owned(), format!("pk_wrong{at}")), (format!("app{at}"), key("First"))] {
                let calls = site.proxy.record(|| assert!(!site.admits_at(&service, &app, &wrong)));
                assert!(calls.iter().all(|(call, _)| call.operation == "GetItem"));
                let partition = if app == "north" { "key#north#" } else { &app };
                let reads = calls.iter().filter(|(call, _)| call.request["Key"].to_string().contains(partition));
                assert_eq!(reads.count(), 1);
            }
        }
    }
}
