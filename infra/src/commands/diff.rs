//! `portico diff`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use serde_json::json;

use super::check::Format;
use crate::{diff, output, source};

#[derive(clap::Args)]
pub struct Args {
    /// The application as it is: a .portico file, or a folder of them
    old: PathBuf,
    /// The application as it would be
    new: PathBuf,
    /// How to list the changes
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let (old, new) = (source::compile(&args.old)?, source::compile(&args.new)?);
    let changes = diff::differences(&old, &new, chrono::Utc::now().date_naive());
    let is_breaking = changes.iter().any(|change| change.breaking);
    match args.format {
        Format::Json => output::line(format!("{:#}", json!({ "breaking": is_breaking, "changes": changes })))?,
        Format::Text if changes.is_empty() => output::line("Nothing changes for consumers.")?,
        Format::Text => changes.iter().try_for_each(output::line)?,
    }
    Ok(if is_breaking { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
