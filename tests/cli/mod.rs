//! The commands that work on source: `fmt`, `decompile`, `diff`, `init` and reload in `dev`; and their manual.

mod decompile;
mod diff;
mod fields;
mod fmt;
mod large;
mod manual;
mod start;
