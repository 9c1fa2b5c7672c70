//! What a deployed function does when it, or what it stands on, fails.

use std::time::Duration;

use portico_core::http::Request;
use portico_core::pipeline::{Handler, respond};
use portico_core::{Config, Service, aws};

use crate::support::*;

fn answer(method: &str, handler: Handler) -> (u16, Value) {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        // The path names no application, so nothing is asked of this address.
        let service = Service::new(Config::new("d", "m", "s", "v/"), &aws::loopback("http://127.0.0.1:9", "dummy"));
        let request = Request { method: method.parse().unwrap(), path: "/health".to_owned(), ..Request::default() };
        let response = respond(&service, handler, &request, Duration::from_millis(50)).await;
        (response.status, serde_json::from_slice::<Value>(&response.body).unwrap()["error"].take())
    })
}

#[test]
fn a_panic_is_an_internal_error_and_a_handler_is_stopped_before_its_deadline() {
    let (status, error) = answer("GET", |_| Box::pin(async { panic!("a private detail") }));
    assert_eq!((status, &error["code"]), (500, &json!("INTERNAL_ERROR")));
    assert!(!error.to_string().contains("private"));
    let (status, error) = answer("POST", |_| Box::pin(std::future::pending()));
    assert_eq!(status, 503);
    assert!(error["message"].as_str().unwrap().contains("may or may not"));
}

#[test]
fn throttling_is_a_503_to_retry_and_each_request_has_one_log_line() {
    let proxy = Proxy::start();
    let shop = Shop::on(Dev::new(SHOP).flag("--production").through(&proxy));
    let logged = |reply: Reply| {
        let (log, id) = (shop.server.log(), reply.header("x-amzn-requestid").unwrap());
        let lines: Vec<Value> = log
            .lines()
            .filter(|line| line.contains(id) && line.contains("durationMs"))
            .map(|it| it.parse().unwrap())
            .collect();
        assert_eq!(lines.len(), 1, "{lines:?}");
        lines[0].clone()
    };
    let line = logged(shop.office.get(&format!("entities/Customer/{}", shop.customer)).status(200));
    let named = ["caller", "route", "status"].map(|name| line[name].clone());
    assert_eq!(json!(named), json!(["BackOffice", "v1/orders/entities/Customer/{id}", 200]));
    assert!(line["readUnits"].as_f64() >= Some(1.0) && line["durationMs"].as_f64() > Some(0.0), "{line}");
    assert_eq!(logged(shop.server.anonymous(Shop::API).list("Customer", "").status(401))["code"], "UNAUTHORIZED");

    // First the handler's table, then the authorizer's too.
    for (table, client) in [("portico-data", &shop.office), ("portico-", &shop.partner)] {
        proxy.intercept(move |call| match call.request["TableName"].as_str() {
            Some(name) if name.starts_with(table) => Answer::error("ThrottlingException", "slow down"),
            _ => call.forward(),
        });
        let refused = client.list("Customer", "").error(503, "UNAVAILABLE").with_header("Retry-After", "1");
        assert!(logged(refused)["cause"].as_str().unwrap().contains("Throttling"));
    }
}
