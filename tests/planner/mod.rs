//! The query planner: its answers, their cost, and `portico explain`.

mod budget;
mod cost;
mod cursors;
mod equivalence;
mod explain;
mod oracle;
mod world;
