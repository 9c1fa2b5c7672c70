//! The `portico` command, and the local stand-ins for AWS that it runs on.

pub mod apply;
mod bulk;
pub mod commands;
mod dev;
mod diff;
pub mod gateway;
pub mod keys;
pub mod local;
mod output;
mod progress;
mod random;
mod records;
mod source;
mod target;
