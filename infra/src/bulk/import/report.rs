//! Faults, printed on standard error in the order of their rows.

use std::io::Write;

use anyhow::{Result, ensure};
use portico_model::names::excerpt;

use crate::bulk::counted;
use crate::bulk::read::Fault;

const SHOWN: usize = 100;

pub struct Report {
    /// Those that have not been printed yet.
    pub faults: Vec<Fault>,
    count: usize,
    most: usize,
}

impl Report {
    pub fn new(shows_all: bool) -> Self {
        Self { faults: Vec::new(), count: 0, most: if shows_all { usize::MAX } else { SHOWN } }
    }

    pub fn print(&mut self) {
        self.faults.sort_by_key(|fault| fault.row);
        for Fault { row, column, message } in self.faults.drain(..) {
            self.count += 1;
            if self.count > self.most {
                continue;
            }
            let place =
                [(row > 0).then(|| format!("row {row}")), column.map(|name| format!("column {}", excerpt(&name)))];
            let line = format!("{}: {message}", place.into_iter().flatten().collect::<Vec<_>>().join(", "));
            // The file's text must not drive the terminal. If nobody reads the faults, the exit code still tells.
            writeln!(std::io::stderr(), "{}", line.replace(char::is_control, "\u{fffd}")).ok();
        }
    }

    pub fn verdict(&self) -> Result<()> {
        let advice = if self.count > self.most { " Give --all-faults to list them all." } else { "" };
        ensure!(self.count == 0, "the file has {}.{advice}", counted(self.count, "fault"));
        Ok(())
    }
}
