//! Answers every request with one item's data. It takes only its SDK settings from Portico, so that the floor starts no
//! slower than it has to.

use aws_sdk_dynamodb::types::AttributeValue;
use lambda_http::{Error, Request, service_fn};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let client = &aws_sdk_dynamodb::Client::new(&portico_core::aws::from_env()?);
    let (table, key) = (&std::env::var("PORTICO_DATA_TABLE")?, &std::env::var("ITEM_KEY")?);
    lambda_http::run(service_fn(move |_: Request| async move {
        let get = client.get_item().table_name(table).consistent_read(true);
        let get = get.key("pk", AttributeValue::S(key.clone())).key("sk", AttributeValue::S("r".to_owned()));
        let data = get.send().await?.item.and_then(|mut item| item.remove("d")).ok_or("there is no such item")?;
        Ok::<_, Error>(data.as_s().map_err(|_| "the item has no text")?.clone())
    }))
    .await
}
