//! Everything that Portico's Lambda functions run.
//!
//! A request passes through the modules in this order:
//!
//! | Stage | Module |
//! |---|---|
//! | gateway event to request | [`lambda`] |
//! | authenticate, and count against the rate limit | [`auth`], `rate_limit` |
//! | route, and run again after a conflict | [`pipeline`], [`handlers`] |
//! | replay a retried write | `idempotency` |
//! | parse and validate | [`http`], [`odata`] |
//! | plan and execute | [`query`], [`functions`], [`eval`] |
//! | read and write under the grants | [`work`], [`security`] |
//! | DynamoDB | [`store`], [`metadata`] |
//! | render as JSON, or for the OData feed | [`render`], [`feed`] |
//!
//! A commit also writes the trail that [`audit`] searches, and the events that [`webhooks`] delivers. [`Service`] holds
//! what a process builds once; [`aws`], [`outbound`] and [`Vault`] make its calls.

pub mod audit;
pub mod auth;
pub mod aws;
mod config;
mod error;
pub mod eval;
pub mod feed;
pub mod functions;
pub mod handlers;
pub mod http;
mod idempotency;
pub mod lambda;
pub mod metadata;
pub mod odata;
pub mod outbound;
pub mod pipeline;
pub mod query;
mod rate_limit;
pub mod render;
pub mod security;
mod service;
pub mod store;
mod telemetry;
mod vault;
pub mod webhooks;
pub mod work;

pub use config::Config;
pub use error::{Code, Error, Result};
pub use service::Service;
pub use vault::Vault;
