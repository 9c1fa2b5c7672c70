//! The Lambda function behind the data table's stream and the queue of webhook deliveries.

use portico_core::lambda;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda::RuntimeError> {
    lambda::serve_webhooks().await
}
