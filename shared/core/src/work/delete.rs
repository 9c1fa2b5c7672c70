//! Deleting a record with everything that cascades from it. Whether other referrers remain is judged at commit.

use std::sync::Arc;

use portico_model::limits::TRANSACTION_ITEMS;
use portico_model::{Operation, Value};

use super::Work;
use crate::eval::gather;
use crate::store::{Record, Table};
use crate::{Error, Result};

impl<'a> Work<'a> {
    /// Gives the record as it was. The right to delete it covers its dependants.
    pub async fn delete(&mut self, table: Table<'a>, id: &Value) -> Result<Arc<Record>> {
        let grants = self.access.require(table.entity, Operation::Delete)?;
        if table.referrers().next().is_some() && !id.is_null() {
            self.load_referrers(table, std::slice::from_ref(id)).await?;
        }
        let (seen, _) = self.target_of(table, id, &grants, Operation::Delete).await?;
        let mut doomed = vec![(table, vec![id.clone()])];
        while let Some((table, mut ids)) = doomed.pop() {
            ids.retain(|id| self.remove(table, id));
            if ids.is_empty() || table.referrers().next().is_none() {
                continue;
            }
            self.load_referrers(table, &ids).await?;
            for (child, position) in table.referrers() {
                if child.property(position)?.cascade {
                    doomed.push((child, self.dependants(table, &ids, child, position).await?));
                }
            }
        }
        Ok(seen.record)
    }

    /// False if the record was gone already, which also ends a cycle.
    fn remove(&mut self, table: Table, id: &Value) -> bool {
        let Some(slot) = self.slots.get_mut(&table.key(id)) else { return false };
        slot.written = Some(self.step);
        slot.current.take().is_some()
    }

    async fn dependants(
        &mut self,
        table: Table<'a>,
        ids: &[Value],
        child: Table<'a>,
        position: usize,
    ) -> Result<Vec<Value>> {
        let column = child.column_serial(position);
        let written = self.slots.values().filter(|slot| slot.written.is_some()).count();
        let mut expected = 0;
        for id in ids {
            let Some(referred) = self.referrers.get_mut(&table.key(id)) else { continue };
            let count = usize::try_from(referred.counts.count(column)).unwrap_or(0);
            if count == 0 {
                referred.members.insert(column, Vec::new());
            }
            expected += count;
        }
        // The two overlap where another cascade has reached the same records. The commit makes the exact count.
        if written.max(expected) > TRANSACTION_ITEMS {
            return Err(Error::transaction_too_large());
        }
        Ok(self.resolve(|work| gather(ids.iter().map(|id| work.members(child, position, id)))).await?.concat())
    }
}
