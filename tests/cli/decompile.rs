//! `portico decompile`

use crate::support::*;

fn decompiled(server: &Server) -> String {
    server.run(&["decompile"]).exits(0).stdout
}

#[test]
fn the_output_names_secrets_and_applies_as_no_change() {
    let shop = Shop::open();
    let tea = shop.product("TEA", "2.50", 5);
    shop.placed(&shop.mobile, &[(&tea, 2)]);
    let source = decompiled(&shop.server);
    for secret in ["BackOfficeKey", "MobileKey", "MobileKeyNext", "PartnerKey"] {
        assert!(source.contains(&format!(": @secret.{secret}\n")) && !source.contains(&key(secret)), "{source}");
    }
    shop.office.sees_no_change(Shop::ENTITIES, || drop(shop.server.apply(&source, &[]).exits(0)));
    assert_eq!(decompiled(&shop.server), source);
    shop.server.apply(&source, &[]).exits(0).says("up to date");
}

#[test]
fn the_output_serves_the_same_api_from_new_storage() {
    let first = Shop::open();
    let second = Shop::on(Dev::new(&decompiled(&first.server)));
    let answers = |shop: &Shop| {
        let tea = shop.product("TEA", "2.50", 5);
        shop.order(&shop.mobile, &[(&tea, 2)]).status(201).has(json!({"status": "draft", "total": decimal("5.00")}));
        shop.order(&shop.mobile, &[(&tea, 4)]).error(409, "OUT_OF_STOCK").says("Only 3 of TEA left.");
        shop.office.get("openapi.json").status(200).json.to_string().replace(&shop.server.url, "")
    };
    assert_eq!(answers(&second), answers(&first));
}

fn notes(item: &str, property: &str) -> String {
    format!(
        r#"app notes
choice Colour:
  items:
    {item}
entity Note:
  Colour: Colour
  {property}
role Writer
security Note:
  allow Writer: read, create
api Notes:
  route: notes
  version: "1.0"
  auth: apiKey
  crud:
    expose Note
apiuser Pen:
  roles: Writer
  key: @secret.PenKey
  api: Notes
"#
    )
}

#[test]
fn renamed_items_and_properties_keep_their_data() {
    let mut server = Server::start(&notes("\"Red\"", "Text: String"));
    let note = json!({"colour": "Red", "text": "hello"});
    let note = server.user("Pen", "v1/notes").post("entities/Note", note).status(201);
    let (id, colour) = (note.text("/id"), note.text("/colour"));
    server.restart_with(&notes("\"Rose\" was \"Red\"", "Body: String\n    was: Text"));
    server.restart_with(&notes("\"Pink\" was \"Rose\"", "Body: String\n    was: Text"));

    let source = decompiled(&server);
    assert!(source.contains(&format!("\"Pink\" was \"Rose\"  # keeps the id {colour} ")), "{source}");
    server.apply(&source, &[]).exits(0).says("up to date");
    server.restart_with(&source);
    server.user("Pen", "v1/notes").get(&format!("entities/Note/{id}")).has(json!({"colour": colour, "body": "hello"}));
}

#[test]
fn an_unknown_application_is_refused() {
    let run = Server::start(SHOP).run(&["decompile", "--app", "shpo"]).exits(1).says("shpo");
    assert_eq!(run.stdout, "");
}
