//! Makes a model the current one, while requests go on. Every refusal comes before the first write.
//!
//! A revision that needs work on the records is published twice: first with its new indexes and rules being written
//! but not read, and again once every record has them. Whoever finds the first kind finishes it.

mod backfill;
mod catalog;
mod inspect;
mod items;
mod lineage;
mod purge;
mod steps;

use anyhow::{Context, Result, ensure};
use portico_core::Service;
use portico_core::metadata::Revision;
use portico_model::App;

use crate::keys::{KeyReport, Provisioning};
use crate::output;

/// What the operator accepts that would otherwise be refused.
#[derive(Clone, Copy, Default, clap::Args)]
pub struct Consent {
    /// Go ahead with a change that deletes stored records or values
    #[arg(long)]
    pub allow_data_loss: bool,
}

/// A change that has been checked. Nothing has been written yet.
pub struct Plan<'a> {
    service: &'a Service,
    consent: Consent,
    previous: Option<Revision>,
    next: Revision,
}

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
pub async fn apply(service: &Service, app: &App, consent: Consent, report: &mut KeyReport) -> Result<Applied> {
    let keys = Provisioning::prepare(service, app).await?;
    let plan = Plan::applying(service, app, consent).await?;
    plan.publish().await?;
    keys.commit(report).await?;
    plan.finish().await
}

impl<'a> Plan<'a> {
    pub async fn applying(service: &'a Service, app: &App, consent: Consent) -> Result<Self> {
        let previous = service.metadata.current(&app.id).await.context("cannot read the current revision")?;
        let previous = previous.as_deref();
        let next = Revision::next(previous, app.clone()).context("nothing was applied")?;
        // Compared as stored, since models that are equal can differ in the source lines that errors name.
        let stored = |revision: &Revision| serde_json::to_vec(&revision.app);
        match previous {
            Some(current) if stored(current)? == stored(&next)? => {
                Ok(Self { service, consent, previous: Some(current.clone()), next: current.clone() })
            }
            _ => Self::checked(service, previous, next, consent).await,
        }
    }

    pub async fn rolling_back(service: &'a Service, current: &Revision, consent: Consent) -> Result<Self> {
        let app_id = &current.app.id;
        let before = current.before.with_context(|| format!("{app_id} has no earlier revision to return to"))?;
        let older = service.metadata.revision(app_id, before).await?;
        Self::checked(service, Some(current), current.returning_to(&older)?, consent).await
    }

    /// Prints the change, and refuses it if the stored records stand in its way.
    async fn checked(
        service: &'a Service,
        previous: Option<&Revision>,
        mut next: Revision,
        consent: Consent,
    ) -> Result<Self> {
        let Some(previous) = previous else { return Ok(Self { service, consent, previous: None, next }) };
        let steps = steps::describe(previous, &next);
        if !steps.is_empty() {
            output::line(format!("Plan:\n  {}", steps.join("\n  ")))?;
        }
        let inspect::Findings { losses, violations, lossy } = inspect::inspect(service, previous, &next).await?;
        let mut refusals = Vec::new();
        if !losses.is_empty() && !consent.allow_data_loss {
            let remedy = "Say `was:` for a rename. To accept the loss, give --allow-data-loss.";
            refusals.push(format!("It would lose data:{losses}\n{remedy}"));
        }
        if !violations.is_empty() {
            let remedy = "Correct those records first. A new required property needs a constant default.";
            refusals.push(format!("Stored records break its rules:{violations}\n{remedy}"));
        }
        ensure!(refusals.is_empty(), "nothing was applied.\n{}", refusals.join("\n"));
        if !losses.is_empty() {
            output::line(format!("Accepted losses:{losses}"))?;
        }
        // So that no value that was given up comes back with a later revision.
        for (_, layout) in next.layout.entities.iter_mut().filter(|(name, _)| lossy.contains(*name)) {
            layout.rewrite_below = next.number;
        }
        Ok(Self { service, consent, previous: Some(previous.clone()), next })
    }

    fn change(&self) -> Change {
        match &self.previous {
            None => Change::First,
            Some(previous) if previous.id == self.next.id => Change::None,
            Some(_) => Change::Updated,
        }
    }

    pub async fn publish(&self) -> Result<()> {
        if self.change() == Change::None { Ok(()) } else { publish(self.service, &self.next).await }
    }

    /// Does what the published revision leaves to be done on the records.
    pub async fn finish(self) -> Result<Applied> {
        let Self { service, next, .. } = &self;
        let checked = self.previous.as_ref().filter(|old| old.id != next.id && inspect::is_needed(old, next));
        if next.is_complete() && checked.is_none() {
            return Ok(Applied { revision: next.number, change: self.change() });
        }
        output::line(format!("Revision {} is current; waiting for every writer to use it.", next.number))?;
        tokio::time::sleep(service.config.settling_time).await;
        let completing = async {
            if let Some(previous) = checked {
                self.check_late_writes(previous).await?;
            }
            complete(service, next).await
        };
        let unfinished = || format!("revision {} is serving but unfinished. Run `portico apply` again.", next.number);
        Ok(Applied { revision: completing.await.with_context(unfinished)?, change: Change::Updated })
    }

    /// Requests went on under the old rules while the records were being checked.
    async fn check_late_writes(&self, previous: &Revision) -> Result<()> {
        let late = inspect::inspect(self.service, previous, &self.next).await?;
        if !late.violations.is_empty() {
            eprintln!("warning: records written during the check break the new rules:{}", late.violations);
        }
        let is_accepted = late.losses.is_empty() || self.consent.allow_data_loss;
        ensure!(is_accepted, "finishing deletes what was written during the check:{}", late.losses);
        Ok(())
    }
}

/// Gives the number of the complete revision.
async fn complete(service: &Service, revision: &Revision) -> Result<u64> {
    if revision.is_complete() {
        return Ok(revision.number);
    }
    for table in revision.tables().filter(|table| table.layout.rewrite_below > 0) {
        let records = backfill::backfill(service, table).await?;
        output::line(format!("Backfilled {}: {records} rewritten.", table.name()))?;
    }
    for dropped in &revision.layout.dropped {
        purge::purge(&service.data, dropped).await?;
    }
    // The new indexes trail the last writes.
    tokio::time::sleep(service.config.refresh).await;
    let completed = revision.completed();
    publish(service, &completed).await.map(|()| completed.number)
}

/// Stores all that belongs to the revision, and only then makes it current.
async fn publish(service: &Service, revision: &Revision) -> Result<()> {
    items::write_catalog(&service.metadata.store, revision).await?;
    service.metadata.publish(revision).await.context("cannot publish the revision")
}
