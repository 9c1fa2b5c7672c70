//! The commands that work on source: `fmt`, `decompile`, `diff`, `init` and reload in `dev`.

mod decompile;
mod diff;
mod fields;
mod fmt;
mod large;
mod start;
