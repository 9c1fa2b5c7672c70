//! Makes a compiled application the current one. Every refusal comes before the first write.

mod catalog;
mod items;

use anyhow::{Context, Result};
use portico_core::Service;
use portico_core::metadata::Revision;
use portico_model::App;

use crate::keys::{KeyReport, Provisioning};

pub struct Applied {
    pub revision: u64,
    pub change: Change,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// The storage had no revision of this application.
    First,
    Updated,
    /// The model is the current one. Keys may still have changed.
    None,
}

/// `report` is filled as keys change, so that a generated key can be shown even if a later step fails.
pub async fn apply(service: &Service, app: &App, report: &mut KeyReport) -> Result<Applied> {
    let previous = service.metadata.current(&app.id).await.context("cannot read the current revision")?;
    let keys = Provisioning::prepare(service, app).await?;
    let applied = match previous.as_deref() {
        Some(current) if current.app == *app => Applied { revision: current.number, change: Change::None },
        previous => {
            let next = plan(previous, app)?;
            publish(service, &next).await?;
            Applied { revision: next.number, change: previous.map_or(Change::First, |_| Change::Updated) }
        }
    };
    keys.commit(report).await?;
    Ok(applied)
}

/// The revision that would follow, or the reason why none may. Writes nothing.
fn plan(previous: Option<&Revision>, app: &App) -> Result<Revision> {
    Revision::next(previous, app.clone()).context("nothing was applied")
}

/// Stores all that belongs to the revision, and only then makes it current.
async fn publish(service: &Service, revision: &Revision) -> Result<()> {
    items::write_catalog(&service.metadata.store, revision).await?;
    service.metadata.publish(revision).await.context("cannot publish the revision")
}
