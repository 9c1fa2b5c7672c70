//! Ends a unit of work: commits what it wrote, or confirms that what it read was one state of the data.

use std::collections::HashMap;

use portico_model::json::id_violation;

use super::transaction::{Refusal, Transaction};
use super::{Relied, Slot, Work, change};
use crate::store::{Attempts, Attributes, Condition, Key, Outcome, Write, number};
use crate::{Error, Result, aws};

impl Work<'_> {
    pub fn has_writes(&self) -> bool {
        self.slots.values().any(|slot| slot.written.is_some())
    }

    /// Writes everything, with `extra`, or nothing. After [`Code::Contended`] the work should be done again.
    pub async fn commit(self, mut extra: Vec<Write>) -> Result<()> {
        let listeners = self.listeners();
        // Rebound, so that it may borrow the webhooks' users.
        let mut work: Work = self;
        extra.extend(work.outbox(&listeners).await?.into_iter().map(|item| Write::Put(item, Condition::none())));
        work.write(extra).await
    }

    async fn write(self, extra: Vec<Write>) -> Result<()> {
        if !self.has_writes() && extra.is_empty() {
            return self.confirm_reads().await;
        }
        let mut writes = Transaction::of(&self)?.writes;
        writes.extend(extra.into_iter().map(|write| (write, Refusal::Changed)));
        let (writes, refusals): (Vec<_>, Vec<_>) = writes.into_iter().unzip();
        self.service.metadata.confirm(self.revision).await?;
        let attempts = Attempts::default();
        let failure = match self.service.data.transact_counting(writes, &attempts).await {
            Ok(Outcome::Committed) => return Ok(()),
            Ok(Outcome::Collided) => Error::contended(),
            Ok(Outcome::Refused(failed)) => {
                match self.explain(failed.iter().filter_map(|at| refusals.get(*at)).collect()) {
                    Ok(()) => return Ok(()),
                    Err(error) => error,
                }
            }
            Err(error) => error,
        };
        if !attempts.may_have_applied() {
            Err(failure)
        } else if refusals.iter().any(|refusal| matches!(refusal, Refusal::Repeated)) {
            self.settle(failure).await
        } else {
            // Without a change item there is nothing to tell by.
            Err(Error::unavailable(failure).with_unknown_outcome())
        }
    }

    /// Decides a transaction of which an attempt went unanswered, by taking the place of its change item. Either that
    /// is there, and so is everything else, or the transaction can no longer succeed however late it arrives.
    async fn settle(&self, failure: Error) -> Result<()> {
        const ATTEMPTS: u32 = 6;
        let key = change::key(&self.revision.app.id, &self.change_id, 0);
        let fence = key.item().with("ttl", number(self.now.timestamp() + 86_400));
        for attempt in 0..ATTEMPTS {
            let write = Write::Put(fence.clone(), Condition::new("attribute_not_exists(j)"));
            match self.service.data.transact(vec![write]).await {
                Ok(Outcome::Committed) => return Err(failure),
                Ok(Outcome::Refused(_)) => return Ok(()),
                Ok(Outcome::Collided) | Err(_) => aws::back_off(attempt).await,
            }
        }
        // Never a code that calls for a rerun, which could apply the writes twice.
        Err(Error::unavailable(failure).with_unknown_outcome())
    }

    fn explain(&self, refusals: Vec<&Refusal>) -> Result<()> {
        if refusals.iter().any(|refusal| matches!(refusal, Refusal::Repeated)) {
            return Ok(());
        }
        // A function that looked for a value and did not find it gets to look again.
        let may_decide_otherwise = self.has_searched && self.attempt < 3;
        match refusals.first() {
            Some(Refusal::Taken(error))
                if !may_decide_otherwise && !refusals.iter().any(|refusal| matches!(refusal, Refusal::Changed)) =>
            {
                Err(error.clone())
            }
            _ => Err(Error::contended()),
        }
    }

    /// Reads again what was relied on. If none of it has changed, it was all true at one moment, so an answer or a
    /// refusal computed from it is one that running alone could have given.
    pub async fn confirm_reads(&self) -> Result<()> {
        let was_read = |slot: &Slot| {
            // A record that this work created was never read, nor was one whose id cannot be an id.
            (slot.written.is_none() || slot.stored.record().is_some()) && id_violation(&slot.id).is_none()
        };
        let records = self.slots.iter().filter(|(_, slot)| slot.reliance.get() > Relied::Nothing && was_read(slot));
        let counts = self.referrers.values().filter(|referred| referred.reliance.get() > Relied::Nothing);
        let keys = records.clone().map(|(key, _)| key).chain(counts.clone().map(|referred| &referred.key));
        let keys: Vec<_> = keys.cloned().collect();
        if keys.len() < 2 {
            return Ok(());
        }
        let items = self.service.data.get_many(&keys).await?;
        let found: HashMap<_, _> = items.iter().map(|item| (Key::of(item), item)).collect();
        let version = |key: &Key| found.get(key).and_then(|item| item.text("v"));
        let stands = |(key, slot): (&Key, &Slot)| match slot.reliance.get() {
            Relied::Existence if slot.stored.record().is_some() => {
                found.get(key).is_some_and(|item| item.contains_key("d"))
            }
            _ => version(key) == slot.stored.version(),
        };
        let is_unchanged = records.into_iter().all(stands)
            && counts.into_iter().all(|referred| version(&referred.key) == referred.counts.version.as_deref());
        if is_unchanged { Ok(()) } else { Err(Error::contended()) }
    }
}
