//! One JSON log line for each request. It never holds a header, a query, a body or a path with ids in it.

use std::cell::Cell;
use std::io::Write;
use std::time::Duration;

use serde_json::json;

use crate::Error;

/// What a request has asked of DynamoDB.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub calls: u32,
    pub read_units: f64,
    pub write_units: f64,
}

tokio::task_local! {
    static USAGE: Cell<Usage>;
}

/// Runs `future`, and adds up the storage calls that it makes.
pub async fn metered<T>(future: impl Future<Output = T>) -> (T, Usage) {
    USAGE.scope(Cell::default(), async { (future.await, USAGE.with(Cell::get)) }).await
}

pub fn record_call(read_units: f64, write_units: f64) {
    // The command line calls storage outside any request, where there is nothing to add to.
    let _ = USAGE.try_with(|usage| {
        let sum = usage.get();
        let (read_units, write_units) = (sum.read_units + read_units, sum.write_units + write_units);
        usage.set(Usage { calls: sum.calls + 1, read_units, write_units });
    });
}

#[derive(Default)]
pub struct RequestLog<'a> {
    pub correlation_id: &'a str,
    pub app: Option<&'a str>,
    pub caller: Option<&'a str>,
    pub method: &'a str,
    pub route: Option<&'a str>,
    pub status: u16,
    pub elapsed: Duration,
    pub usage: Usage,
    pub error: Option<&'a Error>,
}

impl RequestLog<'_> {
    pub fn write(&self) {
        let line = json!({
            "correlationId": self.correlation_id,
            "app": self.app,
            "caller": self.caller,
            "method": self.method,
            "route": self.route,
            "status": self.status,
            "durationMs": (self.elapsed.as_secs_f64() * 1e5).round() / 100.0,
            "storageCalls": self.usage.calls,
            "readUnits": self.usage.read_units,
            "writeUnits": self.usage.write_units,
            "code": self.error.map(|error| error.code.status_and_name().1),
            "cause": self.error.and_then(|error| error.cause.as_deref()),
        });
        write_line(&line);
    }
}

pub fn write_line(line: &serde_json::Value) {
    // A closed log must not fail the request.
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
