//! The deployed function, given stream and queue events, with a stand-in for SQS.

use portico::local::{DATA_TABLE, METADATA_TABLE, SIGNING_SECRET, VAULT_PREFIX};
use portico_core::lambda::webhooks::{Queues, handle_batch};
use portico_core::{Config, Service, aws};

use super::*;

fn queues(service: &Service) -> Queues {
    Queues::new(service, "http://127.0.0.1/0/first".to_owned(), "http://127.0.0.1/0/slow".to_owned())
}

#[test]
fn a_receiver_that_hangs_is_moved_out_of_the_way_of_others() {
    let (proxy, receiver) = (Proxy::start(), Stub::start(answering(200)));
    let shop = Shop::on(with_hooks(&[&receiver.url]).through(&proxy));
    rename(&shop, &shop.product("TEA", "1", 9), "a");
    let change = received(&receiver, 1)[0].header("webhook-id")["msg_".len()..].strip_suffix("_0").unwrap().to_owned();
    let body = json!({"app": "shop", "webhook": "Hook0", "change": change, "event": 0, "failures": 0}).to_string();
    receiver.answer(|request| (std::thread::sleep(std::time::Duration::from_millis(3100)), answering(200)(request)).1);
    let queued = Answer { status: 200, body: json!({"Successful": [], "Failed": []}) };
    proxy.intercept(move |call| if call.operation == "SendMessageBatch" { queued.clone() } else { call.forward() });

    let calls = proxy.record(|| {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
            let config =
                Config { loopback_http: true, ..Config::new(DATA_TABLE, METADATA_TABLE, SIGNING_SECRET, VAULT_PREFIX) };
            let service = Service::new(config, &aws::loopback(&proxy.url, &proxy.access_key_id));
            let queues = queues(&service);
            for (queue, attempts) in [("first", 2), ("first", 2), ("slow", 3)] {
                let record = json!({"body": body, "eventSourceARN": format!("arn:aws:sqs:us-east-1:0:{queue}")});
                handle_batch(&service, &queues, &json!({"Records": [record]})).await;
                assert_eq!(receiver.requests().len(), attempts);
            }
        });
    });
    assert_eq!(
        calls.iter().filter_map(|(call, _)| call.request.get("QueueUrl")).collect::<Vec<_>>(),
        ["http://127.0.0.1/0/slow"]
    );
}

#[test]
fn the_stream_fills_the_queue_and_a_retry_is_a_delayed_message() {
    let (proxy, receiver) = (Proxy::start(), Stub::start(answering(400)));
    let shop = Shop::on(with_hooks(&[&receiver.url]).through(&proxy));
    rename(&shop, &shop.product("TEA", "1", 9), "a");
    let id = ids(&received(&receiver, 1));
    let outbox = proxy.items().into_iter().find(|item| item["sk"]["S"] == "w00").unwrap();

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let handle = |loopback_http: bool, sqs: Answer, record: Value| {
        proxy.intercept(move |call| if call.operation == "SendMessageBatch" { sqs.clone() } else { call.forward() });
        let config = Config { loopback_http, ..Config::new(DATA_TABLE, METADATA_TABLE, SIGNING_SECRET, VAULT_PREFIX) };
        let mut result = Value::Null;
        let calls = proxy.record(|| {
            result = runtime.block_on(async {
                let service = Service::new(config, &aws::loopback(&proxy.url, &proxy.access_key_id));
                handle_batch(&service, &queues(&service), &json!({"Records": [record]})).await
            });
        });
        let sent =
            calls.into_iter().find_map(|(call, _)| call.request.get("Entries").map(|entries| entries[0].clone()));
        (result["batchItemFailures"].take(), sent)
    };
    let accepting = Answer { status: 200, body: json!({"Successful": [], "Failed": []}) };
    let refusing = Answer { status: 200, body: json!({"Failed": [{"Id": "0", "Code": "Busy", "SenderFault": false}]}) };
    let keys = json!({"pk": outbox["pk"], "sk": outbox["sk"]});
    let inserted = json!({"eventName": "INSERT", "dynamodb": {"Keys": keys, "SequenceNumber": "7"}});
    assert_eq!(handle(true, refusing.clone(), inserted.clone()).0, json!([{"itemIdentifier": "7"}]));
    let (failures, sent) = handle(true, accepting.clone(), inserted);
    assert_eq!(failures, json!([]));

    let message = json!({"messageId": "m", "body": sent.unwrap()["MessageBody"]});
    receiver.answer(answering(503));
    assert_eq!(handle(true, refusing, message.clone()).0, json!([{"itemIdentifier": "m"}]));
    let retry = handle(true, accepting.clone(), message.clone()).1.unwrap();
    assert!((2..=5).contains(&retry["DelaySeconds"].as_i64().unwrap()), "{retry}");
    assert_eq!((ids(&receiver.requests()), receiver.requests().len()), (id, 3));

    // A deployment sends nothing in the clear.
    assert_eq!(handle(false, accepting, message), (json!([]), None));
    assert_eq!(receiver.requests().len(), 3);
}
