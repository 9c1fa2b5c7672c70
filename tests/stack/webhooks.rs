//! The webhooks function's role and its stream filter, against what the code does.

use std::collections::BTreeSet;

use portico::local::{DATA_TABLE, METADATA_TABLE, SIGNING_SECRET, VAULT_PREFIX};
use portico_core::lambda::webhooks::{Queues, handle_batch};
use portico_core::{Config, Service, aws};

use super::iam::{Need, allows, needs};
use super::template::{properties, template};
use crate::support::{Answer, Dev, Proxy, SHOP, Shop, Stub, Stubbed, Value, json};

const FUNCTION: &str = "WebhooksFunction";
const WEBHOOK: &str = r#"
webhook Events:
  url: "RECEIVER"
  secret: @secret.Hook
  as: BackOffice
  on: Product.created
"#;

#[test]
fn the_role_allows_an_events_way_from_the_stream_to_being_given_up() {
    let (template, proxy) = (template(&[]), Proxy::start());
    let receiver = Stub::start(|_| Stubbed::json(200, Value::Null));
    let source = SHOP.to_owned() + &WEBHOOK.replace("RECEIVER", &receiver.url);
    let shop = Shop::on(Dev::new(&source).env("PORTICO_SECRET_Hook", &"A".repeat(32)).through(&proxy));
    shop.product("TEA", "1", 9);
    // Its own deliveries would be taken for the function's calls.
    drop(shop);
    let filter = &properties(&template, "WebhookStreamSource")["FilterCriteria"]["Filters"][0]["Pattern"];
    let filter: Value = serde_json::from_str(filter.as_str().unwrap()).unwrap();
    let passes = |item: &Value| item["sk"]["S"] == filter["dynamodb"]["Keys"]["sk"]["S"][0];
    let outbox = proxy.items().into_iter().find(passes).expect("nothing passes the stream's filter");

    let queued = Answer { status: 200, body: json!({"Successful": [], "Failed": []}) };
    proxy.intercept(move |call| if call.operation == "SendMessageBatch" { queued.clone() } else { call.forward() });
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let config = Config::new(DATA_TABLE, METADATA_TABLE, SIGNING_SECRET, VAULT_PREFIX);
    let service = Service::new(config, &aws::loopback(&proxy.url, &proxy.access_key_id));
    let queue = Queues::new(&service, proxy.url.clone(), proxy.url.clone());
    let handle = |record: Value| {
        proxy.record(|| drop(runtime.block_on(handle_batch(&service, &queue, &json!({"Records": [record]})))))
    };
    let mut calls = handle(json!({"eventName": filter["eventName"][0], "dynamodb": {"Keys": outbox}}));
    // A deployment refuses plain HTTP, so this delivery is given up.
    calls.extend(handle(json!({"body": calls.last().unwrap().0.request["Entries"][0]["MessageBody"]})));

    let seen: BTreeSet<_> = calls.iter().flat_map(|(call, _)| needs(&template, call)).collect();
    for action in ["sqs:SendMessage", "secretsmanager:GetSecretValue", "dynamodb:Query", "dynamodb:PutItem"] {
        assert!(seen.iter().any(|need| need.action == action), "{action} is not among {seen:#?}");
    }
    for need in seen {
        assert!(allows(&template, FUNCTION, &need), "AWS would refuse {need:?}");
        if need.action.starts_with("secretsmanager") {
            for resource in [need.resource.replace("/webhooks/", "/keys/"), "${SigningSecret}".to_owned()] {
                assert!(!allows(&template, FUNCTION, &Need { resource, ..need.clone() }));
            }
        }
    }
}
