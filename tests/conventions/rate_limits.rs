//! Rate limits, across servers that share only their storage.

use chrono::Timelike;

use crate::support::*;

#[test]
fn two_servers_together_serve_no_more_than_the_limit_with_few_writes() {
    let source = edit(SHOP, "  route: orders\n", "  route: orders\n  rateLimits: enforce\n");
    let source = edit(&source, "  key: @secret.PartnerKey\n", "  key: @secret.PartnerKey\n  rateLimit: 100\n");
    let proxy = Proxy::start();
    let servers = [(); 2].map(|()| Dev::new(&source).through(&proxy).start());
    let partners = [0, 1].map(|at| servers[at].user("Partner", Shop::API));

    // A run that the end of a minute cuts in two says nothing, so it is made again in a minute of its own.
    let (replies, calls) = loop {
        let (minute, mut replies) = (chrono::Utc::now().minute(), Vec::new());
        let calls = proxy.record(|| replies.extend(partners.iter().cycle().take(110).map(|client| client.get("$me"))));
        if chrono::Utc::now().minute() == minute {
            break (replies, calls);
        }
        std::thread::sleep(std::time::Duration::from_secs(61 - u64::from(chrono::Utc::now().second())));
    };
    assert_eq!(replies.iter().filter(|reply| reply.code == 200).count(), 100);
    assert!(calls.iter().filter(|(call, _)| call.writes()).count() <= 25);
    assert_eq!(replies[0].header("X-RateLimit-Remaining"), Some("99"));
    let refused = replies.into_iter().next_back().unwrap().error(429, "RATE_LIMITED").says("100 requests a minute");
    let refused = refused.with_header("X-RateLimit-Limit", "100").with_header("X-RateLimit-Remaining", "0");
    assert!((1..=60).contains(&refused.header("Retry-After").unwrap().parse().unwrap()));

    partners[0].api("v2/catalog").get("$me").status(200).without_header("X-RateLimit-Limit");
    servers[0].user("MobileApp", Shop::API).get("$me").status(200).without_header("X-RateLimit-Limit");
}
