//! Idempotency keys, ETags and batches.

mod batches;
mod etags;
mod keys;

use crate::support::*;

fn product(sku: &str) -> Value {
    json!({"sku": sku, "name": sku, "price": 1})
}

fn at_once(count: usize, send: impl Fn() -> Reply + Sync) -> Vec<Reply> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|_| scope.spawn(&send)).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
