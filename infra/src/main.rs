use std::process::ExitCode;

use clap::Parser;
use portico::commands::Cli;

#[tokio::main]
async fn main() -> ExitCode {
    Cli::parse().run().await.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        error.chain().skip(1).for_each(|cause| eprintln!("  caused by: {cause}"));
        ExitCode::FAILURE
    })
}
