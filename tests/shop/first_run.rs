//! A new user's first minute: `portico dev examples/shop`, then the curl line that it prints.

use std::process::Command;

use crate::support::*;

fn curl_line(server: &Server) -> String {
    eventually("the curl line", || {
        let stdout = server.stdout();
        let line = stdout.split_inclusive('\n').find(|line| line.trim_start().starts_with("curl "))?;
        Some(line.strip_suffix('\n')?.trim().to_owned())
    })
}

/// Runs the line as a shell would, and returns the JSON that it prints.
fn run(server: &Server, line: &str) -> Value {
    assert!(line.contains(&format!("{}/", server.url)) && line.matches("://").count() == 1, "{line}");
    let path = std::env::var_os("PATH").unwrap();
    let output = Command::new("sh").args(["-c", line]).env_clear().env("PATH", path).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn the_printed_curl_line_lists_sample_data_on_every_start() {
    let mut server = Dev::at(in_project("examples/shop")).start();
    let page = run(&server, &curl_line(&server));
    assert!(page["items"].as_array().is_some_and(|items| !items.is_empty()), "{page}");
    for api in ["v1/orders", "v1/catalog", "v2/catalog"] {
        assert!(server.stdout().contains(&format!("{}/rest/{api}", server.url)), "{}", server.stdout());
    }

    server.restart();
    let again = run(&server, &curl_line(&server));
    assert_eq!([&again["items"], &again["total"]], [&page["items"], &page["total"]]);
}
