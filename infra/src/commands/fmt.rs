//! `portico fmt`

use std::fs;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use portico_dsl::Source;
use portico_dsl::format::{Refusal, format};
use tempfile::NamedTempFile;

use crate::output;

#[derive(clap::Args)]
pub struct Args {
    /// .portico files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Write nothing; name each file that would change, and exit with 1 if there is one
    #[arg(long)]
    check: bool,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let mut succeeds = true;
    for path in &args.paths {
        let outcomes = match changes(path) {
            Ok(changes) => changes.into_iter().map(|change| change?.carry_out(args.check)).collect(),
            Err(error) => vec![Err(error)],
        };
        succeeds &= outcomes.iter().all(|outcome| outcome.is_ok() && !args.check);
        outcomes.into_iter().filter_map(Result::err).for_each(|error| eprintln!("error: {error:#}"));
    }
    Ok(if succeeds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// An entry for each file that is not in the canonical style. Syntax errors are printed on the way.
fn changes(path: &Path) -> Result<Vec<Result<Change>>> {
    let sources = portico_dsl::load(path)?;
    let formatted = format(&sources);
    let color = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    eprint!("{}", formatted.render(&sources, color));
    let changes = sources.iter().zip(formatted.texts).filter_map(|(source, text)| {
        let file = if path.is_dir() { path.join(&source.name) } else { path.to_owned() };
        Change::of(&file, source, text).with_context(|| format!("cannot format {}", file.display())).transpose()
    });
    Ok(changes.collect())
}

struct Change {
    file: PathBuf,
    bytes: Vec<u8>,
}

impl Change {
    fn of(file: &Path, source: &Source, text: Result<String, Refusal>) -> Result<Option<Self>> {
        let text = match text {
            Ok(text) => text,
            Err(Refusal::SyntaxErrors) => bail!("it has syntax errors"),
            Err(Refusal::MeaningWouldChange) => bail!("the result would not mean the same"),
        };
        let saved = fs::read(file)?;
        let bytes = source.replacement(&saved, &text).context("it changed while it was being formatted")?;
        Ok((bytes != saved).then(|| Self { file: file.to_owned(), bytes }))
    }

    fn carry_out(&self, only_check: bool) -> Result<()> {
        if only_check {
            return output::line(format!("Would format {}", self.file.display()));
        }
        self.write().with_context(|| format!("cannot write {}", self.file.display()))?;
        output::line(format!("Formatted {}", self.file.display()))
    }

    /// Replaces the file in one step. A symbolic link stays, and its target is replaced.
    fn write(&self) -> Result<()> {
        let target = self.file.canonicalize()?;
        let metadata = target.metadata()?;
        ensure!(metadata.is_file(), "it is not a regular file");
        ensure!(!metadata.permissions().readonly(), "it is read-only");
        let mut new = NamedTempFile::new_in(target.parent().context("it has no folder")?)?;
        new.write_all(&self.bytes)?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away; others keep at least the group, if they are in it.
            let group = Some(metadata.gid());
            fchown(new.as_file(), Some(metadata.uid()), group).or_else(|_| fchown(new.as_file(), None, group)).ok();
        }
        new.as_file().set_permissions(metadata.permissions())?;
        new.as_file().sync_all()?;
        new.persist(&target)?;
        Ok(())
    }
}
