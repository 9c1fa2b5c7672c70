//! `portico apply`

use std::path::PathBuf;

use anyhow::Result;

use crate::keys::KeyReport;
use crate::target::Target;
use crate::{apply, output, source};

#[derive(clap::Args)]
pub struct Args {
    /// A .portico file, or a folder of them
    path: PathBuf,
    #[command(flatten)]
    target: Target,
}

pub async fn run(args: Args) -> Result<()> {
    let app = source::compile(&args.path)?;
    let connection = args.target.connect(source::folder(&args.path)).await?;
    let mut keys = KeyReport::default();
    let outcome = apply::apply(&connection.service, &app, &mut keys).await;
    if let Ok(applied) = &outcome {
        output::applied(&app, applied)?;
        if let Some(url) = &connection.api_url {
            output::apis(&app, &format!("{url}/api/applications/{}/rest", app.id))?;
        }
    }
    output::keys(&keys)?;
    outcome.map(drop)
}
