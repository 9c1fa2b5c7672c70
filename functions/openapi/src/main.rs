//! The Lambda function behind the API documents, and every path that no other function serves.

use portico_core::{handlers, lambda};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda::RuntimeError> {
    lambda::serve(handlers::openapi).await
}
