//! `init`, `completions`, and `dev` following the source.

use crate::support::*;

#[test]
fn init_makes_a_working_application_and_overwrites_nothing() {
    let home = tempfile::tempdir().unwrap();
    let folder = home.path().join("2 My démo");
    let path = folder.to_str().unwrap();
    portico(&["init", path]).exits(0).says("the application My-d-mo");
    assert_eq!(portico(&["check", path]).exits(0).stderr, "");
    portico(&["fmt", "--check", path]).exits(0);
    portico(&["init", path]).exits(1).says("already holds an application");

    let server = Dev::at(folder).env("PORTICO_SECRET_DemoKey", &key("Demo")).start();
    server.anonymous("v1/tasks").key(&key("Demo")).list("Task", "").lists("done", json!([true, false]));
}

#[test]
fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish"] {
        portico(&["completions", shell]).exits(0).says("rollback").says("allow-data-loss");
    }
}

#[test]
fn dev_follows_the_source_and_keeps_the_last_good_revision() {
    let mut shop = Shop::on(Dev::new(SHOP).flag("--allow-data-loss"));
    let path = format!("entities/Customer/{}", shop.customer);
    let with_town = edit(SHOP, "  Phone: String(30)", "  Phone: String(30)\n  Town: String = \"Ely\"");
    shop.server.save(&with_town);
    eventually("the new property", || (shop.office.get(&path).status(200).json["town"] == "Ely").then_some(()));

    for (source, reason) in [(edit(&with_town, "Town: String", "Town: Strng"), "Strng"), (SHOP.to_owned(), "lose data")]
    {
        shop.server.save(&source);
        eventually("the refusal", || shop.server.log().contains(reason).then_some(()));
        shop.office.get(&path).has(json!({"town": "Ely"}));
    }
    shop.server.save(&edit(&with_town, "  Town: String = \"Ely\"", "  City: String\n    was: Town"));
    eventually("the rename", || (shop.office.get(&path).status(200).json["city"] == "Ely").then_some(()));
}
