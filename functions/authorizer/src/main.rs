//! The Lambda authorizer: API keys and bearer tokens in, a signed identity out.

use portico_core::lambda;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), lambda::RuntimeError> {
    lambda::serve_authorizer().await
}
