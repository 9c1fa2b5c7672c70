//! `portico openapi`

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use portico_model::names::did_you_mean;
use portico_model::{ApiConfiguration, App};

use crate::{output, source};

#[derive(clap::Args)]
pub struct Args {
    /// A .portico file, or a folder of them
    path: PathBuf,
    /// The name of an `api` block; optional if there is only one
    #[arg(long, value_name = "NAME")]
    api: Option<String>,
    /// What precedes /api/applications in the document's server URL
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// How to write the document
    #[arg(long, value_enum, default_value_t = Format::Json)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Json,
    Yaml,
}

pub fn run(args: &Args) -> Result<()> {
    let app = source::compile(&args.path)?;
    let api = choose(&app, args.api.as_deref())?;
    let origin = args.server.as_deref().unwrap_or_default().trim_end_matches('/');
    let server = format!("{origin}/api/applications/{}/rest/{}", app.id, api.path());
    let document = portico_openapi::document(&app, api, &server);
    match args.format {
        Format::Json => output::line(serde_json::to_string_pretty(&document)?),
        Format::Yaml => output::line(portico_openapi::to_yaml(&document).trim_end()),
    }
}

fn choose<'a>(app: &'a App, name: Option<&str>) -> Result<&'a ApiConfiguration> {
    let names: Vec<_> = app.apis.keys().map(String::as_str).collect();
    let name = match (name, names.as_slice()) {
        (_, []) => bail!("{} declares no API", app.id),
        (Some(name), _) | (None, &[name]) => name,
        (None, _) => bail!("{} has several APIs. Choose one with --api: {}", app.id, names.join(", ")),
    };
    app.apis.get(name).with_context(|| {
        let hint = did_you_mean(name, names.iter().copied());
        format!("{} has no API '{name}'.{hint} Its APIs: {}", app.id, names.join(", "))
    })
}
