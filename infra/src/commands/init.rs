//! `portico init`

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::output;

const SOURCE: &str = include_str!("../starter/app.portico");
const SEED: &str = include_str!("../starter/seed.json");

#[derive(clap::Args)]
pub struct Args {
    /// The folder to start the application in; its name becomes the application's id
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let folder = args.folder.display();
    fs::create_dir_all(&args.folder).with_context(|| format!("cannot create {folder}"))?;
    let is_free = matches!(portico_dsl::load(&args.folder), Err(portico_dsl::LoadError::NoSources { .. }));
    ensure!(is_free && !args.folder.join("seed.json").exists(), "{folder} already holds an application");
    let id = app_id(&args.folder.canonicalize()?.file_name().unwrap_or_default().to_string_lossy());
    for (name, text) in [("app.portico", &*SOURCE.replace("app starter", &format!("app {id}"))), ("seed.json", SEED)] {
        fs::write(args.folder.join(name), text).with_context(|| format!("cannot write {name} in {folder}"))?;
    }
    output::line(format!("Created the application {id} in {folder}. Serve it with `portico dev` on that folder."))
}

fn app_id(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    let joined = words.collect::<Vec<_>>().join("-");
    let id: String = joined.trim_start_matches(|c: char| !c.is_ascii_alphabetic()).chars().take(40).collect();
    if id.is_empty() { "app".to_owned() } else { id }
}
