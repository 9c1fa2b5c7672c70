//! The command line: one module for each subcommand.

mod apply;
mod audit;
mod check;
mod dev;
mod explain;
mod export;
mod import;
mod keys;
mod openapi;
mod rollback;
mod storage;
mod token;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

/// Compiles a .portico application and serves its REST APIs
#[derive(Parser)]
#[command(name = "portico", version)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile an application and report its errors and warnings
    Check(check::Args),
    /// Print an API's OpenAPI document
    Openapi(openapi::Args),
    /// Serve an application on this machine, with local storage
    Dev(dev::Args),
    /// Publish an application as a new revision, and provision its keys
    Apply(apply::Args),
    /// Return to the revision before the current one
    Rollback(rollback::Args),
    /// Add an entity's records from a JSON, JSON Lines or CSV file
    Import(import::Args),
    /// Print an entity's records as JSON, JSON Lines or CSV
    Export(export::Args),
    /// Show how a query would be run, and what would make it cheaper
    Explain(explain::Args),
    /// List, rotate, promote and revoke API keys
    Keys(keys::Args),
    /// Search the audit trail
    Audit(audit::Args),
    /// Print a bearer token
    Token(token::Args),
    /// Serve a data folder's DynamoDB and Secrets Manager stand-ins
    #[command(hide = true)]
    Storage(storage::Args),
}

impl Cli {
    pub async fn run(self) -> Result<ExitCode> {
        match self.command {
            Command::Check(args) => return check::run(&args),
            Command::Openapi(args) => openapi::run(&args),
            Command::Dev(args) => dev::run(args).await,
            Command::Apply(args) => apply::run(args).await,
            Command::Rollback(args) => rollback::run(args).await,
            Command::Import(args) => import::run(args).await,
            Command::Export(args) => export::run(args).await,
            Command::Explain(args) => explain::run(args).await,
            Command::Keys(args) => keys::run(args).await,
            Command::Audit(args) => audit::run(args).await,
            Command::Token(args) => token::run(args).await,
            Command::Storage(args) => storage::run(args).await,
        }?;
        Ok(ExitCode::SUCCESS)
    }
}
