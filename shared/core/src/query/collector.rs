//! Keeps the first rows of an order, out of matches that arrive in that order, roughly in it, or in none.

use std::collections::HashSet;

use portico_model::Value;

use super::{Order, Query};
use crate::store::Record;
use crate::work::Seen;

/// With a larger `$skip` only sort keys are kept, and the page's records are read again.
const MAX_SKIPPED_RECORDS: usize = 1_000;

pub struct Entry<'a> {
    pub keys: Vec<Value>,
    pub seen: Option<Seen<'a>>,
    bytes: usize,
}

pub struct Collector<'q, 'a> {
    order: &'q Order,
    query: &'q Query,
    entries: Vec<Entry<'a>>,
    /// How many of the first entries no later arrival can come before.
    settled: usize,
    /// Whether a match came when the page was full already.
    has_overflowed: bool,
    /// Every match offered, kept or not.
    pub matches: usize,
}

impl<'q, 'a> Collector<'q, 'a> {
    pub fn new(order: &'q Order, query: &'q Query) -> Self {
        Self { order, query, entries: Vec::new(), settled: 0, has_overflowed: false, matches: 0 }
    }

    /// The page, what is skipped before it, and one more row to tell whether there is more.
    pub fn wanted(&self) -> usize {
        self.query.skip.saturating_add(self.query.top).saturating_add(1)
    }

    pub fn offer(&mut self, matches: Vec<(Vec<Value>, Seen<'a>)>) {
        self.matches += matches.len();
        if self.is_full() {
            self.has_overflowed |= !matches.is_empty();
            return;
        }
        let keeps_records = self.query.skip <= MAX_SKIPPED_RECORDS;
        for (keys, seen) in matches {
            if self.query.after.as_ref().is_none_or(|after| self.order.compare(&keys, after).is_gt()) {
                self.entries.push(Entry { keys, bytes: seen.record.bytes, seen: keeps_records.then_some(seen) });
            }
        }
        self.entries.sort_by(|a, b| self.order.compare(&a.keys, &b.keys));
        // An index that is catching up can hold a changed row in two places.
        let mut ids = HashSet::new();
        self.entries.retain(|entry| ids.insert(entry.keys.last().map(Value::to_string)));
        self.entries.truncate(self.wanted());
    }

    /// Notes that every row still to come sorts no earlier than `last` by the first `keys` keys.
    pub fn advance(&mut self, last: &Record, keys: usize) {
        let is_passed =
            |entry: &Entry| self.order.compare_weakly(entry.keys.iter().zip(self.order.leading(last, keys))).is_lt();
        if !self.has_overflowed {
            self.settled = self.entries.partition_point(is_passed);
        }
    }

    /// Notes that no row is still to come.
    pub fn finish(&mut self) {
        if !self.has_overflowed {
            self.settled = self.entries.len();
        }
    }

    /// Whether reading on could add nothing to the page.
    pub fn is_full(&self) -> bool {
        self.settled >= self.wanted() || self.query.page_bytes.is_some_and(|most| self.is_larger_than(most))
    }

    /// Whether the page itself is known, even if what follows it is not.
    pub fn has_page(&self, reply_bytes: usize) -> bool {
        self.settled >= self.wanted() - 1 || self.is_larger_than(reply_bytes)
    }

    fn is_larger_than(&self, bytes: usize) -> bool {
        self.entries.iter().take(self.settled).skip(self.query.skip).map(|entry| entry.bytes).sum::<usize>() > bytes
    }

    /// The page, and whether a row is known to follow it.
    pub fn into_page(mut self) -> (Vec<Entry<'a>>, bool) {
        let end = self.settled.min(self.wanted() - 1);
        let has_more = self.has_overflowed || self.entries.len() > end;
        self.entries.truncate(end);
        (self.entries.split_off(self.query.skip.min(end)), has_more)
    }
}
