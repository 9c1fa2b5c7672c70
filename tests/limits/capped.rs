//! A server whose heap and stacks the kernel limits. Its storage is in another process, as on AWS.

use std::process::Command;

use crate::support::{Client, Dev, Proxy, Server, json};

pub const MB: usize = 1024 * 1024;
const CAP: usize = 128 * MB;

pub struct Capped {
    pub clerk: Client,
    server: Server,
    _storage: Proxy,
}

impl Capped {
    pub fn start() -> Self {
        Self::with(CAP, |dev| dev)
    }

    pub fn with(cap: usize, configure: impl FnOnce(Dev) -> Dev) -> Self {
        let storage = Proxy::start();
        // Each thread's stack counts, so their number must not follow the machine's cores.
        let dev = Dev::new(include_str!("app.portico")).env("TOKIO_WORKER_THREADS", "1").through(&storage);
        let server = configure(dev).start();
        let limit = [format!("--pid={}", server.pid()), format!("--data={cap}")];
        assert!(Command::new("prlimit").args(limit).status().expect("util-linux has prlimit").success());
        Self { clerk: server.user("Clerk", "v1/notes"), server, _storage: storage }
    }

    /// The server still writes and reads. `--show-output` shows how much memory it took.
    #[track_caller]
    pub fn still_serves(self) {
        self.clerk.post("entities/Folder", json!({"id": 999})).status(201);
        self.clerk.get("entities/Folder/999").has(json!({"id": 999}));
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.server.pid())).unwrap();
        let megabytes = |name: &str| {
            let kilobytes = status.split_once(name).unwrap().1.split_whitespace().next().unwrap();
            kilobytes.parse::<usize>().unwrap() / 1024
        };
        let (peak, code) = (megabytes("VmHWM:"), megabytes("RssFile:"));
        println!("{}: {peak} MB resident at most, {code} MB of it code", std::thread::current().name().unwrap());
    }
}

#[test]
fn a_cap_ends_a_server_that_needs_more() {
    let capped = Capped::with(24 * MB, |dev| dev);
    let body = super::bodies::filled(r#"{"all":["#, |_| "0".to_owned(), "]}");
    assert!(capped.clerk.try_send("POST", "echo", &body).is_err());
    assert!(capped.server.log().contains("memory allocation of"), "{}", capped.server.log());
}
