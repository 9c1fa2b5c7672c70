//! One JSON log line for each request. It never holds a header, a query, a body or a path with ids in it.

use std::cell::Cell;
use std::io::Write;
use std::time::Duration;

use chrono::Utc;
use serde_json::json;

use crate::{Config, Error};

const METRICS: [(&str, &str); 5] = [
    ("durationMs", "Milliseconds"),
    ("readUnits", "Count"),
    ("writeUnits", "Count"),
    ("reruns", "Count"),
    ("serverErrors", "Count"),
];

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
    pub request_id: &'a str,
    pub app: Option<&'a str>,
    pub caller: Option<&'a str>,
    pub method: &'a str,
    pub route: Option<&'a str>,
    pub status: u16,
    pub elapsed: Duration,
    pub usage: Usage,
    /// How often it was run again after a conflict.
    pub reruns: u32,
    pub error: Option<&'a Error>,
}

impl RequestLog<'_> {
    pub fn write(&self, config: &Config) {
        write_line(&self.line(config.function_name.as_deref()));
    }

    /// In a Lambda function, the line is also a record of CloudWatch's embedded metric format.
    fn line(&self, function: Option<&str>) -> serde_json::Value {
        let mut line = json!({
            "correlationId": self.correlation_id,
            "requestId": self.request_id,
            "app": self.app,
            "caller": self.caller,
            "method": self.method,
            "route": self.route,
            "status": self.status,
            "durationMs": (self.elapsed.as_secs_f64() * 1e5).round() / 100.0,
            "storageCalls": self.usage.calls,
            "readUnits": self.usage.read_units,
            "writeUnits": self.usage.write_units,
            "reruns": self.reruns,
            "code": self.error.map(|error| error.code.status_and_name().1),
            "cause": self.error.and_then(|error| error.cause.as_deref()),
        });
        if let Some((function, members)) = function.zip(line.as_object_mut()) {
            let metrics = METRICS.map(|(name, unit)| json!({ "Name": name, "Unit": unit }));
            // Each value of a dimension is billed as a metric, so callers and routes stay in the log alone.
            let directive = json!({ "Namespace": "Portico", "Dimensions": [["function"]], "Metrics": metrics });
            let header = json!({ "Timestamp": Utc::now().timestamp_millis(), "CloudWatchMetrics": [directive] });
            members.insert("function".to_owned(), function.into());
            members.insert("serverErrors".to_owned(), u8::from(self.status >= 500).into());
            members.insert("_aws".to_owned(), header);
        }
        line
    }
}

pub fn write_line(line: &serde_json::Value) {
    // A closed log must not fail the request.
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn in_lambda_each_metric_and_dimension_that_the_line_declares_is_a_member_of_it() {
        let log = RequestLog { status: 503, ..RequestLog::default() };
        assert!(log.line(None).get("_aws").is_none());
        let line = log.line(Some("crud"));
        let directive = &line["_aws"]["CloudWatchMetrics"][0];
        assert_eq!(line[directive["Dimensions"][0][0].as_str().unwrap()], "crud");
        for metric in directive["Metrics"].as_array().unwrap() {
            assert!(line[metric["Name"].as_str().unwrap()].is_number(), "{metric}");
        }
        assert_eq!(line["serverErrors"], 1);
    }
}
