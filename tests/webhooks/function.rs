//! The deployed function, given stream and queue events, with a stand-in for SQS.

use portico::local::{DATA_TABLE, METADATA_TABLE, SIGNING_SECRET, VAULT_PREFIX};
use portico_core::lambda::webhooks::{Queue, handle_batch};
use portico_core::{Config, Service, aws};

use super::*;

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
                handle_batch(&service, &Queue::new(&service, proxy.url.clone()), &json!({"Records": [record]})).await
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
