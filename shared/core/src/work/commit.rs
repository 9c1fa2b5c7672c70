//! Ends a unit of work: commits what it wrote, or confirms that what it read was one state of the data.

use super::transaction::{Refusal, Transaction};
use super::{Relied, Work, change};
use crate::store::{Attributes, Condition, Key, Outcome, Write, number};
use crate::{Code, Error, Result, aws};

impl Work<'_> {
    pub fn has_writes(&self) -> bool {
        self.slots.values().any(|slot| slot.written.is_some())
    }

    /// How many items a commit would take now.
    pub fn transaction_items(&self) -> Result<usize> {
        Ok(Transaction::of(self)?.writes.len())
    }

    /// Writes everything, with `extra`, or nothing. After [`Code::Contended`] the work should be done again.
    pub async fn commit(self, extra: Vec<Write>) -> Result<()> {
        if !self.has_writes() && extra.is_empty() {
            return self.confirm_reads().await;
        }
        let mut writes = Transaction::of(&self)?.writes;
        writes.extend(extra.into_iter().map(|write| (write, Refusal::Changed)));
        let (writes, refusals): (Vec<_>, Vec<_>) = writes.into_iter().unzip();
        self.service.metadata.confirm(self.revision).await?;
        match self.service.data.transact(writes).await {
            Ok(Outcome::Committed) => Ok(()),
            Ok(Outcome::Collided) => Err(Error::contended()),
            Ok(Outcome::Refused(failed)) => self.explain(failed.iter().filter_map(|at| refusals.get(*at)).collect()),
            Err(error) if error.code == Code::Unavailable => self.settle(error).await,
            Err(error) => Err(error),
        }
    }

    /// Decides a transaction whose replies were all lost, by taking the place of its change item. Either that is
    /// there, and so is everything else, or the transaction can no longer succeed however late it arrives.
    async fn settle(&self, error: Error) -> Result<()> {
        const ATTEMPTS: u32 = 4;
        let key = change::key(&self.revision.app.id, &self.change_id, 0);
        let fence = key.item().with("ttl", number(self.now.timestamp() + 86_400));
        for attempt in 0..ATTEMPTS {
            let write = Write::Put(fence.clone(), Condition::new("attribute_not_exists(j)"));
            match self.service.data.transact(vec![write]).await {
                Ok(Outcome::Committed) => return Err(error),
                Ok(Outcome::Refused(_)) => return Ok(()),
                Ok(Outcome::Collided) | Err(_) => aws::back_off(attempt).await,
            }
        }
        Err(error.with_unknown_outcome())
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
        let records = self.slots.iter().filter(|(_, slot)| slot.reliance.get() == Relied::Content);
        let counts = self.referrers.values().filter(|referred| referred.reliance.get() > Relied::Nothing);
        let records = records.filter(|(_, slot)| portico_model::json::id_violation(&slot.id).is_none());
        // A record that this work created was never read.
        let records = records.filter(|(_, slot)| slot.written.is_none() || slot.stored.record().is_some());
        let expected = records.map(|(key, slot)| (key.clone(), slot.stored.version()));
        let expected: Vec<_> =
            expected.chain(counts.map(|referred| (referred.key.clone(), referred.counts.version.as_deref()))).collect();
        if expected.len() < 2 {
            return Ok(());
        }
        let keys: Vec<_> = expected.iter().map(|(key, _)| key.clone()).collect();
        let items = self.service.data.get_many(&keys).await?;
        let found: std::collections::HashMap<_, _> = items.iter().map(|item| (Key::of(item), item.text("v"))).collect();
        let is_unchanged = expected.iter().all(|(key, version)| found.get(key).copied().flatten() == *version);
        if is_unchanged { Ok(()) } else { Err(Error::contended()) }
    }
}
