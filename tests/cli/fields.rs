//! `fields:` lists and aliases keep a v1 as it was, while the entities and v2 move on.

use crate::support::*;

const SOURCE: &str = r#"app press
role Editor
entity Author:
  Id: Int32
  FullName: String(20) required
  Royalty: Int32
  Books: [Book] via Author
entity Book:
  Id: Int32
  Title: String(10) required unique
  Author: Author
  Pages: Int32
  Edition: Int32 required = 1
security Author, Book:
  allow Editor: read, create, patch
api PressV1:
  route: press
  version: "1.0"
  auth: apiKey
  crud:
    expose Author:
      fields: FullName as Name, Books as Works
    expose Book:
      fields: Title as Name, Author as Writer, Pages
api PressV2:
  route: press
  version: "2.0"
  auth: apiKey
  crud:
    expose Author
    expose Book
apiuser Desk:
  roles: Editor
  key: @secret.DeskKey
  api: PressV1, PressV2
"#;

fn press() -> (Server, Client) {
    let server = Server::start(SOURCE);
    let v1 = server.user("Desk", "v1/press");
    v1.post("entities/Author", json!({"id": 1, "name": "Ann"})).is(201, json!({"id": 1, "name": "Ann"}));
    for book in [book(1, "Moss"), book(2, "Fern")] {
        v1.post("entities/Book", book.clone()).is(201, book);
    }
    (server, v1)
}

fn book(id: u32, name: &str) -> Value {
    json!({"id": id, "name": name, "writer": 1, "pages": 90})
}

#[test]
fn both_versions_read_and_write_one_record_in_their_own_shapes() {
    let (_server, v1) = press();
    let v2 = v1.api("v2/press");
    v2.patch("entities/Book/1", json!({"edition": 2})).has(json!({"title": "Moss", "author": 1}));
    v1.patch("entities/Book/1", json!({"name": "Ivy"})).is(200, book(1, "Ivy"));
    v1.list("Book", "$orderby=id").at("/items", json!([book(1, "Ivy"), book(2, "Fern")]));
    v2.get("entities/Book/1").is(200, record(json!({"id": 1, "title": "Ivy", "author": 1, "pages": 90, "edition": 2})));
}

#[test]
fn query_options_take_the_aliases_and_nothing_that_is_left_out() {
    let (_server, v1) = press();
    v1.filter("Book", "name eq 'Fern' and writer/name eq 'Ann'").lists("id", json!([2]));
    v1.list("Book", "$orderby=name").lists("id", json!([2, 1]));
    v1.get("entities/Book/1?$select=name").is(200, json!({"id": 1, "name": "Moss"}));
    v1.list("Book", "$expand=writer").at("/included", json!({"Author": [{"id": 1, "name": "Ann"}]}));
    v1.get("entities/Author/1?$expand=works").at("/included", json!({"Book": [book(1, "Moss"), book(2, "Fern")]}));
    for name in ["title", "edition", "author", "createdAt"] {
        v1.filter("Book", &format!("{name} eq null")).error(400, "INVALID_FILTER").says(name);
        for option in ["$orderby", "$select", "$expand"] {
            v1.list("Book", &format!("{option}={name}")).status(400).says(name);
        }
    }
    v1.filter("Book", "writer/royalty eq 1").error(400, "INVALID_FILTER");
}

#[test]
fn errors_speak_of_the_aliases() {
    let (_server, v1) = press();
    let refused = |body: Value, field: &str| {
        let reply = v1.post("entities/Book", body).at("/error/details/0/field", json!(field));
        reply.never_says("itle").never_says("author")
    };
    refused(json!({"id": 3}), "name").status(400);
    refused(json!({"id": 3, "name": "Far too long a name"}), "name").status(400);
    v1.post("entities/Book", json!({"id": 3, "name": "Moss"})).error(409, "CONFLICT").says("already has this name");
    refused(json!({"id": 3, "name": "Oak", "writer": 9}), "writer");
    v1.filter("Book", "titel eq 'Moss'").error(400, "INVALID_FILTER").never_says("title");
    v1.api("v2/press").sees_no_change(&["Book"], || {
        for body in [json!({"title": "Oak"}), json!({"edition": 3})] {
            v1.patch("entities/Book/1", body).error(400, "VALIDATION_FAILED");
        }
    });
}

#[test]
fn openapi_shows_only_the_listed_fields() {
    let document = portico_on("openapi", SOURCE, &["--api", "PressV1"]).exits(0).json();
    let shown = keys(&document["components"]["schemas"]["Book"]["properties"]);
    assert_eq!(shown, ["id", "included", "name", "pages", "writer"]);
    let text = format!("{}{}", document["paths"], document["components"]).to_lowercase();
    for name in ["fullname", "royalty", "edition", "createdat"] {
        assert!(!text.contains(name), "{name} is in {text}");
    }
}
