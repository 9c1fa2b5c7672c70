//! Input at and past each stated limit, sent to a server that has 128 MB of memory.
#![cfg(target_os = "linux")]

mod bodies;
mod capped;
mod reads;
