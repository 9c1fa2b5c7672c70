//! Two ways to make requests overlap.

use std::sync::{Barrier, Mutex, mpsc};
use std::thread;

use super::{PATIENCE, Proxy, Reply};

/// Lets `slow` read all that it needs, holds its transaction while `fast` runs, and then lets it go on.
pub fn overtaken(proxy: &Proxy, slow: impl FnOnce() -> Reply + Send, fast: impl FnOnce()) -> Reply {
    let ((arrive, arrived), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    let gate = Mutex::new(Some(released));
    proxy.intercept(move |call| {
        let gate = gate.lock().unwrap().take_if(|_| call.operation == "TransactWriteItems");
        if let Some(released) = gate {
            arrive.send(()).unwrap();
            // Ends when the sender is dropped, even by a panic.
            released.recv().unwrap_err();
        }
        call.forward()
    });
    thread::scope(|scope| {
        let slow = scope.spawn(slow);
        arrived.recv_timeout(PATIENCE).expect("the slow request reaches its commit");
        fast();
        drop(release);
        slow.join().unwrap()
    })
}

/// The statuses of `count` requests that start together, in the order of their numbers.
pub fn together(count: usize, request: impl Fn(usize) -> Reply + Sync) -> Vec<u16> {
    let start = Barrier::new(count);
    let run = |number| {
        start.wait();
        request(number).code
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|number| scope.spawn(move || run(number))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
