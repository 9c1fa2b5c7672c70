//! Keys and tokens stay out of logs, errors and tables.

use super::*;

#[test]
fn no_key_or_token_is_left_in_logs_errors_or_tables() {
    let site = Site::open(APP);
    let rotated = site.rotate();
    let bought = site.client(&rotated).post("$token", json!({})).text("/accessToken");
    let secrets = [key("First"), rotated.clone(), bought.clone(), site.server.token(&["--user", "Desk"])];
    let (anonymous, desk) = (site.server.anonymous(API), site.client(&rotated));
    desk.post("entities/Note", json!({"id": 1})).status(201);
    anonymous.bearer(&bought).post("entities/Note", json!({"id": 2})).status(201);

    let mut replies = Vec::new();
    for secret in &secrets {
        for header in ["X-API-Key", "Authorization", "Cookie", "X-Correlation-ID"] {
            replies.push(anonymous.header(header, secret).get("entities/Note/9"));
        }
        replies.push(site.client(&key("First")).header("X-Request-ID", secret).get("entities/Note/9"));
        replies.push(anonymous.bearer(secret).get("entities/Note/9"));
        replies.push(anonymous.list("Note", &format!("api_key={secret}")));
        for path in [format!("entities/Note/{secret}"), secret.clone(), format!("/{secret}")] {
            replies.push(anonymous.get(&path));
        }
        replies.push(anonymous.get(&format!("/rest/v1/{secret}/entities/Note")));
        replies.push(anonymous.get(&format!("/api/applications/{secret}/rest/{API}/entities/Note")));
        // This error quotes the value that it refuses to its sender, so only the logs and tables are searched for it.
        desk.get(&format!("entities/Note/{secret}")).error(400, "INVALID_PATH_PARAM");
        for path in [format!("entities/Note/9?api_key={secret}"), secret.clone()] {
            replies.push(desk.get(&path));
        }
    }
    let mut places = vec![site.keys(&["list"]), site.keys(&["promote", "Desk"]), site.keys(&["revoke", "Desk"])];
    for reply in replies {
        assert!((400..500).contains(&reply.code), "{reply}");
        places.push(String::from_utf8(reply.body).unwrap());
    }
    let (log, tables) = (site.server.log(), json!(site.proxy.items()).to_string());
    assert!(log.contains("\"status\":401") && tables.contains("key#north#"));
    places.extend([log, tables, site.server.stdout()]);
    let leaks: Vec<_> = places.iter().filter(|place| secrets.iter().any(|secret| place.contains(secret))).collect();
    assert!(leaks.is_empty(), "{leaks:#?}");
}
