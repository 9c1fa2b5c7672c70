//! Inputs from parameters and forms, and outputs that are not JSON.

use crate::support::*;

fn member() -> (Server, Client) {
    let server = Server::start(include_str!("inputs.portico"));
    let client = server.user("Member", "v1/inputs");
    (server, client)
}

fn form(client: &Client, body: &str) -> Reply {
    client.header("Content-Type", "application/x-www-form-urlencoded").send("POST", "shelves/1", body)
}

/// Each part is what follows `name=` in its disposition, and its content.
fn multipart(client: &Client, path: &str, parts: &[(&str, &[u8])]) -> Reply {
    let part = |(name, content): &(&str, &[u8])| {
        [format!("--edge\r\nContent-Disposition: form-data; name={name}\r\n\r\n").as_bytes(), content, b"\r\n"].concat()
    };
    let body = [parts.iter().flat_map(part).collect(), b"--edge--\r\n".to_vec()].concat();
    client.header("Content-Type", "multipart/form-data; boundary=edge").send("POST", path, &body)
}

#[test]
fn an_uploaded_image_comes_back_byte_for_byte() {
    let (_server, member) = member();
    let mut random = fastrand::Rng::with_seed(5);
    let noise: Vec<_> = std::iter::repeat_with(|| random.u8(..)).take(200_000).collect();
    for image in [[b"\x89PNG\r\n\x1a\n\r\n--edg", noise.as_slice()].concat(), b"only text".to_vec()] {
        let parts = [("\"title\"", "Café".as_bytes()), ("\"data\"; filename=\"a.png\"", &image)];
        let created = multipart(&member, "pictures", &parts).status(201);
        let location = created.header("Location").unwrap();
        assert_eq!(location, format!("/rest/v1/inputs/pictures/{}", created.text("/pictureId")));
        let fetched = member.get(location).status(200).with_header("Content-Type", "image/png");
        assert!(fetched.with_header("X-Content-Type-Options", "nosniff").body == image);
    }
    let untouched = [("\"title\"", &b"x"[..]), ("\"data\"; filename=\"\"", b"")];
    multipart(&member, "pictures", &untouched).faults(&[("data", "REQUIRED_FIELD_MISSING")]);
    multipart(&member, "pictures", &[("\"title\"", b"\xff")])
        .error(400, "VALIDATION_FAILED")
        .says("title is not UTF-8");
    let encoded = [("\"data\"\r\nContent-Transfer-Encoding: base64", &b"QQ=="[..])];
    multipart(&member, "pictures", &encoded).error(400, "VALIDATION_FAILED").says("Send its bytes");
    let cut =
        member.header("Content-Type", "multipart/form-data; boundary=edge").send("POST", "pictures", "--edge\r\n");
    cut.error(400, "VALIDATION_FAILED").says("form cannot be read");
}

#[test]
fn an_input_is_gathered_from_the_path_the_query_a_header_a_cookie_and_the_body() {
    let (_server, member) = member();
    let member = member.header("X-Tenant", "north").header("Cookie", "a=1; session=s%20t; session=other");
    let echoed = member.post("shelves/4?page=2&page=3", json!({"lines": [{"sku": "A"}]}));
    let lines = json!([{"sku": "A", "quantity": 1}]);
    echoed.has(json!({"shelf": 4, "pages": [2, 3], "tenant": "north", "session": "s t", "lines": lines}));
    let foreign = member.header("X-Tenant", "Müller").header("Cookie", "é=1; session=a%FF");
    foreign.post("shelves/4", json!({})).has(json!({"tenant": "Müller", "session": "a%FF"}));
    let bad = member.post("shelves/4?page=x", json!({"tenant": "south"}));
    bad.faults(&[("page[0]", "TYPE_MISMATCH"), ("tenant", "UNKNOWN_FIELD")]);
}

#[test]
fn a_form_says_what_json_would() {
    let (_server, member) = member();
    let lines = json!([{"sku": "A", "quantity": 2}, {"sku": "007", "quantity": 1}]);
    let body = json!({"note": "a&b +é", "gift": true, "tags": ["x", "[y]"], "lines": lines, "stamp": "AP8="});
    let expected = member.post("shelves/1", body).status(200).json;
    let common = "note=a%26b+%2B%C3%A9&gift=on&due=&stamp=AP8%3D";
    for rest in [
        "tags=x&tags=[y]&lines[10].sku=007&lines[2].sku=A&lines[2].quantity=2",
        "tags[]=x&tags[]=[y]&lines[0][sku]=A&lines[0][quantity]=2&lines[1][sku]=007",
        &format!("tags[0]=x&tags[1]=[y]&lines={lines}"),
    ] {
        form(&member, &format!("{common}&{rest}")).is(200, expected.clone());
    }
    multipart(&member, "shelves/1", &[("\"stamp\"", b""), ("\"lines\"", b"")])
        .has(json!({"stamp": null, "lines": null}));
    let parts = [("\"tags\"", &b"x"[..]), ("\"stamp\"", b"\x00\xff"), ("\"lines[0].sku\"", b"A")];
    multipart(&member, "shelves/1", &parts).has(json!({"tags": ["x"], "stamp": "AP8=", "gift": false}));
}

#[test]
fn a_bad_form_lists_every_fault() {
    let (_server, member) = member();
    form(&member, "note=a&note=b&due.day=1&nope=1&lines[0].quantity=x&lines[0].size=1").faults(&[
        ("note", "TYPE_MISMATCH"),
        ("due", "TYPE_MISMATCH"),
        ("nope", "UNKNOWN_FIELD"),
        ("lines[0].quantity", "TYPE_MISMATCH"),
        ("lines[0].size", "UNKNOWN_FIELD"),
        ("lines[0].sku", "REQUIRED_FIELD_MISSING"),
    ]);
    form(&member, "lines.sku=A").error(400, "VALIDATION_FAILED").says("needs an index");
    form(&member, &"tags=a&".repeat(10_001)).error(413, "PAYLOAD_TOO_LARGE").says("10,000 fields");
    form(&member, r#"{"note":"a"}"#).error(415, "UNSUPPORTED_MEDIA_TYPE").says("application/json");
}
