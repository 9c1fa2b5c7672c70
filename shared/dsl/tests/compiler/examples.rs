use std::fs;

use portico_dsl::{Code, Source, compile, load};
use portico_model::{App, Operation};

use crate::support::{app, workspace};

/// The project's examples, and those beside the checkout if they are there.
pub fn applications() -> Vec<Vec<Source>> {
    let folders = ["examples", "../shared/examples"].map(|folder| workspace().join(folder));
    let mut entries: Vec<_> = folders.iter().flat_map(fs::read_dir).flatten().map(|it| it.unwrap().path()).collect();
    entries.retain(|path| path.is_dir() || path.extension().is_some_and(|extension| extension == "portico"));
    entries.sort();
    entries.iter().flat_map(|path| load(path)).collect()
}

#[test]
fn every_example_compiles_with_no_warning_but_that_for_expose_all() {
    let applications = applications();
    assert!(!applications.is_empty());
    for sources in applications {
        let compilation = compile(&sources);
        let is_clean = compilation.diagnostics.iter().all(|diagnostic| diagnostic.code.as_str() == "W001");
        assert!(compilation.app.is_some() && is_clean, "{}", compilation.render(&sources, false));
    }
}

fn manual() -> String {
    fs::read_to_string(workspace().join("docs/language.md")).unwrap()
}

/// Each example of the manual as a file of one application.
pub fn manual_application() -> Vec<Source> {
    let example = |(number, rest): (usize, &str)| Source {
        name: format!("example-{number}.portico"),
        text: rest.split_once("```").unwrap().0.to_owned(),
    };
    manual().split("```portico\n").enumerate().skip(1).map(example).collect()
}

#[test]
fn the_examples_of_the_manual_compile_without_a_warning() {
    let sources = manual_application();
    let compilation = compile(&sources);
    assert_eq!(compilation.render(&sources, false), "");
    assert_eq!(compilation.app.unwrap().id, "library");
}

#[test]
fn the_manual_lists_exactly_the_diagnostic_codes() {
    let manual = manual();
    let rows =
        manual.split_once("| Code | Cause |").unwrap().1.lines().filter_map(|row| row.strip_prefix("| ")?.get(..4));
    assert_eq!(rows.collect::<Vec<_>>(), Code::ALL.iter().map(|code| code.as_str()).collect::<Vec<_>>());
}

#[test]
fn the_order_of_declarations_does_not_change_the_model() {
    let mut sources = manual_application();
    let forwards = compile(&sources).app.unwrap();
    sources.reverse();
    assert_eq!(compile(&sources).app.unwrap(), forwards);
}

#[test]
fn a_model_survives_being_stored() {
    let app = compile(&manual_application()).app.unwrap();
    assert_eq!(serde_json::from_str::<App>(&serde_json::to_string(&app).unwrap()).unwrap(), app);
}

#[test]
fn every_snippet_of_the_specification_compiles_if_it_is_beside_the_checkout() {
    let Ok(specification) = fs::read_to_string(workspace().join("../shared/reference/rest-api.txt")) else { return };
    let mut text = "app spec\nrole ApiConsumer\nrole OrderManager\nvirtual entity Ref:\n  OrderId: Guid\n".to_owned();
    for entity in ["Order", "Product", "Customer", "Invoice", "WarehouseStock"] {
        text += &format!("entity {entity}:\n  Name: String\n");
    }
    for name in ["CreateOrderFunction", "CreateOrderFunctionV2", "GetOrderStatusFunction", "CancelOrderFunction"] {
        text += &format!("function {name}:\n  input: Ref\n  roles: ApiConsumer\n  do:\n    return\n");
    }
    let mut in_snippet = false;
    for line in specification.lines() {
        let opens = ["api ", "apiuser ", "choice "].iter().any(|keyword| line.starts_with(keyword));
        in_snippet = opens || in_snippet && (line.is_empty() || line.starts_with([' ', '#']));
        text.extend([line, "\n"].into_iter().filter(|_| in_snippet));
    }
    let app = app(&text);
    assert_eq!((app.apis.len(), app.api_users.len(), app.choices.len()), (4, 2, 2));
    assert_eq!(app.apis["OrderApiLegacy"].path(), "v1/orders-legacy");
    assert_eq!(app.apis["OrderApiV1"].exposure("Invoice").unwrap().operations, [Operation::Read, Operation::Create]);
}
