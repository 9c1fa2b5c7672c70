//! Black-box tests: each drives the real `portico` command, through HTTP or its command line.
//!
//! `spec` follows the specification section by section, `shop` covers the example's promises, and `support` is the
//! harness.

// A panic is how a test fails, in the harness as much as in a `#[test]` function.
#![allow(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

mod audit;
mod bulk;
mod cli;
mod contention;
mod conventions;
mod feed;
mod functions;
mod grants;
mod identity;
mod keys;
mod limits;
mod planner;
mod queries;
mod retries;
mod schema;
mod shop;
mod spec;
mod stack;
mod support;
mod webhooks;
