//! Answers every request with one item's data, without even parsing the event. It takes only its SDK settings from
//! Portico, so that the floor is no slower than it has to be.

use aws_sdk_dynamodb::types::AttributeValue;
use lambda_http::{Error, LambdaEvent, lambda_runtime, service_fn};
use serde_json::json;
use serde_json::value::RawValue;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let client = &aws_sdk_dynamodb::Client::new(&portico_core::aws::from_env()?);
    let (table, key) = (&std::env::var("PORTICO_DATA_TABLE")?, &std::env::var("ITEM_KEY")?);
    lambda_runtime::run(service_fn(move |_: LambdaEvent<Box<RawValue>>| async move {
        let get = client.get_item().table_name(table).consistent_read(true);
        let get = get.key("pk", AttributeValue::S(key.clone())).key("sk", AttributeValue::S("r".to_owned()));
        let data = get.send().await?.item.and_then(|mut item| item.remove("d")).ok_or("there is no such item")?;
        Ok::<_, Error>(json!({ "statusCode": 200, "body": data.as_s().map_err(|_| "the item has no text")? }))
    }))
    .await
}
