//! "OpenAPI Specification Generation".

use super::store_with_manager;
use crate::support::*;

fn document(api: &str) -> Value {
    portico_on("openapi", &store(), &["--api", api]).exits(0).json()
}

fn reference(schema: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{schema}")})
}

/// What `value` refers to, or `value` itself.
fn resolved<'a>(document: &'a Value, value: &'a Value) -> &'a Value {
    let Some(pointer) = value["$ref"].as_str() else { return value };
    document.pointer(&pointer[1..]).unwrap_or_else(|| panic!("{pointer} leads nowhere"))
}

/// The schema of a request body or a response.
fn schema<'a>(document: &'a Value, body: &'a Value) -> &'a Value {
    &resolved(document, body)["content"]["application/json"]["schema"]
}

/// Each operation, under a name such as `get /orders`.
fn operations(document: &Value) -> Value {
    let paths = document["paths"].as_object().unwrap().iter();
    let methods = paths.flat_map(|(path, item)| {
        let present = ["get", "put", "post", "patch", "delete"].into_iter().filter(|method| item.get(method).is_some());
        present.map(move |method| (format!("{method} {path}"), item[method].clone()))
    });
    methods.collect()
}

/// The parameters of an operation and of its path, by name.
fn parameters(document: &Value, path: &str, method: &str) -> Value {
    let item = &document["paths"][path];
    let all = [&item["parameters"], &item[method]["parameters"]].into_iter().filter_map(Value::as_array).flatten();
    all.map(|one| resolved(document, one)).map(|one| (one["name"].as_str().unwrap(), one.clone())).collect()
}

/// `value` and everything inside it.
fn descendants(value: &Value) -> Vec<&Value> {
    let children =
        value.as_array().into_iter().flatten().chain(value.as_object().into_iter().flat_map(|map| map.values()));
    children.flat_map(descendants).chain([value]).collect()
}

#[test]
fn each_api_serves_the_document_that_the_command_prints() {
    let (_server, manager) = store_with_manager();
    let printed = document("OrderApiV1");
    let served = manager.get("/api/applications/store/rest/v1/orders/openapi.json");
    served.has(json!({"info": printed["info"], "paths": printed["paths"], "components": printed["components"]}));
    assert!(printed["openapi"].as_str().unwrap().starts_with("3.1."));
}

#[test]
fn the_shops_document_is_the_same_every_time() {
    let golden = "shared/openapi/tests/shop.yaml";
    let printed = portico_on("openapi", SHOP, &["--api", "OrderApiV1", "--format", "yaml"]).exits(0).stdout;
    let renew = format!("portico openapi examples/shop --api OrderApiV1 --format yaml > {golden}");
    assert!(printed == std::fs::read_to_string(in_project(golden)).unwrap(), "if the change is meant, run: {renew}");
}

#[test]
fn each_form_of_the_document_has_an_etag_of_its_own() {
    let (server, manager) = store_with_manager();
    let json = manager.get("openapi.json").status(200);
    let yaml = manager.get("openapi.yaml").status(200).with_header("content-type", "application/yaml");
    let [json_tag, yaml_tag] = [&json, &yaml].map(|reply| reply.header("etag").unwrap());
    yaml_serde::from_slice::<Value>(yaml.body.as_ref())
        .map(|read| assert_eq!(read["paths"], json.json["paths"]))
        .unwrap();
    for (name, own, other) in [("openapi.json", json_tag, yaml_tag), ("openapi.yaml", yaml_tag, json_tag)] {
        manager.header("if-none-match", other).get(name).status(200).with_header("etag", own);
        manager.header("if-none-match", &format!("{other}, W/{own}")).get(name).no_body(304).with_header("etag", own);
        server.anonymous("v1/orders").header("if-none-match", own).get(name).error(401, "UNAUTHORIZED");
    }
}

#[test]
fn the_document_needs_credentials_unless_the_docs_are_public() {
    let server = Server::start(&edit(&store(), "  route: inventory\n", "  route: inventory\n  docs: public\n"));
    server.anonymous("v1/orders").get("openapi.json").error(401, "UNAUTHORIZED");
    server.anonymous("v1/inventory").get("openapi.json").status(200).at("/info/title", json!("Inventory API"));
    server.anonymous("v1/inventory").list("Product", "").error(401, "UNAUTHORIZED");
}

#[test]
fn info_comes_from_the_api_block() {
    let description = "v2: expanded line item model";
    let info = json!({"title": "Order Management API", "version": "2.0", "description": description});
    assert_json(&document("OrderApiV2")["info"], info);
}

#[test]
fn a_deprecated_api_is_marked_and_says_where_to_migrate() {
    let legacy = document("OrderApiLegacy");
    assert_eq!(legacy["info"]["x-deprecated"], true);
    assert!(legacy["info"]["description"].as_str().unwrap().contains("Superseded by OrderApiV2."));

    let [old, new] = ["CatalogV1", "CatalogV2"].map(|api| portico_on("openapi", SHOP, &["--api", api]).exits(0).json());
    let notice = old["info"]["description"].as_str().unwrap();
    assert!(notice.contains("2030-01-01") && notice.contains("v2/catalog"), "{notice}");
    for name in ["get /entities/Product", "get /entities/Product/{id}"] {
        assert_eq!(operations(&old)[name]["deprecated"], true);
        assert_eq!(operations(&new)[name].get("deprecated"), None);
    }
}

#[test]
fn any_one_of_the_declared_security_schemes_is_required() {
    let schemes = |api| {
        let document = document(api);
        let scheme = |requirement| {
            let [name] = keys(requirement)[..] else { panic!("not one scheme: {requirement}") };
            let scheme = &document["components"]["securitySchemes"][name];
            json!([scheme["type"], scheme["in"], scheme["name"], scheme["scheme"]])
        };
        let required: Vec<_> = document["security"].as_array().unwrap().iter().map(scheme).collect();
        assert_eq!(required.len(), keys(&document["components"]["securitySchemes"]).len());
        required
    };
    let (api_key, bearer) = (json!(["apiKey", "header", "X-API-Key", null]), json!(["http", null, null, "bearer"]));
    assert_eq!(schemes("OrderApiV1"), [api_key.clone(), bearer]);
    assert_eq!(schemes("OrderApiV2"), [api_key]);
}

#[test]
fn a_function_endpoint_is_described_in_full() {
    let document = document("OrderApiV1");
    let operations = operations(&document);
    let create = &operations["post /orders"];
    assert_eq!(
        json!([create["operationId"], create["summary"], create["description"], create["tags"]]),
        json!([
            "CreateOrder",
            "Create a new order",
            "Creates an order with line items and calculates totals",
            ["Orders"]
        ]),
    );
    assert_eq!(*schema(&document, &create["requestBody"]), reference("NewOrder"));
    assert_eq!(*schema(&document, &create["responses"]["201"]), reference("OrderState"));
    assert!(create["responses"]["201"]["headers"]["Location"].is_object());

    let status = &operations["get /orders/{orderId}/status"];
    assert_eq!(status.get("requestBody"), None);
    assert_eq!(*schema(&document, &status["responses"]["200"]), reference("OrderState"));
    let id = &parameters(&document, "/orders/{orderId}/status", "get")["orderId"];
    assert_eq!(
        json!([id["in"], id["required"], id["schema"]]),
        json!(["path", true, {"type": "string", "format": "uuid"}])
    );
    assert_json(&operations["post /orders/{orderId}/cancel"]["responses"]["204"]["description"], json!(TEXT));
}

#[test]
fn an_input_schema_has_descriptions_examples_lengths_and_required_properties() {
    let input = &document("OrderApiV1")["components"]["schemas"]["NewOrder"];
    assert_eq!(keys(&input["properties"]), ["note", "quantity", "status"]);
    assert_eq!(json!([input["required"], input["additionalProperties"]]), json!([["quantity"], false]));
    let quantity = &input["properties"]["quantity"];
    assert_eq!(
        json!([quantity["type"], quantity["format"], quantity["description"], quantity["examples"]]),
        json!(["integer", "int32", "How many units", [3]]),
    );
    assert_json(&input["properties"]["note"], json!({"type": ["string", "null"], "maxLength": 100}));
}

#[test]
fn every_type_has_its_json_schema_type() {
    let document = portico_on("openapi", LAB, &["--api", "Lab"]).exits(0).json();
    let properties = &document["components"]["schemas"]["Sample"]["properties"];
    for (name, ty, format) in [
        ("id", json!("string"), Some("uuid")),
        ("name", json!("string"), None),
        ("active", json!("boolean"), None),
        ("quantity", json!(["integer", "null"]), Some("int32")),
        ("serial", json!(["integer", "null"]), Some("int64")),
        ("ratio", json!(["number", "null"]), Some("double")),
        ("day", json!(["string", "null"]), Some("date")),
        ("moment", json!(["string", "null"]), Some("date-time")),
        ("token", json!(["string", "null"]), Some("uuid")),
        ("shelf", json!(["integer", "null"]), Some("int32")),
    ] {
        assert_eq!((&properties[name]["type"], properties[name]["format"].as_str()), (&ty, format), "{name}");
    }
    assert_eq!(properties["price"]["type"], json!(["number", "null"]));
    assert_eq!(properties["blob"]["contentEncoding"], "base64");
}

#[test]
fn crud_paths_exist_for_the_permitted_operations_alone() {
    let operations = operations(&document("InventoryApi"));
    let crud: Vec<_> = keys(&operations).into_iter().filter(|name| !name.contains('$')).collect();
    assert_eq!(
        crud,
        [
            "delete /entities/WarehouseStock/{id}",
            "get /entities/Product",
            "get /entities/Product/{id}",
            "get /entities/WarehouseStock",
            "get /entities/WarehouseStock/{id}",
            "patch /entities/WarehouseStock/{id}",
            "post /entities/WarehouseStock",
        ]
    );
}

#[test]
fn a_query_documents_its_options_operators_and_expand_paths() {
    let document = portico_on("openapi", SHOP, &["--api", "OrderApiV1"]).exits(0).json();
    let options = parameters(&document, "/entities/Order", "get");
    for (name, ty) in [
        ("$top", "integer"),
        ("$skip", "integer"),
        ("$filter", "string"),
        ("$orderby", "string"),
        ("$expand", "string"),
    ] {
        assert_eq!([&options[name]["in"], &options[name]["schema"]["type"]], ["query", ty], "{name}");
    }
    assert_eq!([&options["$top"]["schema"]["default"], &options["$skip"]["schema"]["default"]], [50, 0]);
    let operators = "eq ne gt ge lt le and or not contains startswith endswith null";
    for (name, expected) in [("$filter", operators), ("$expand", "customer lines lines/product")] {
        let description = options[name]["description"].as_str().unwrap();
        let words: Vec<_> = description.split(|c: char| !c.is_alphabetic() && c != '/').collect();
        assert!(expected.split(' ').all(|word| words.contains(&word)), "{description}");
    }
}

#[test]
fn a_patch_body_has_a_schema_of_its_own_in_which_everything_is_optional() {
    let document = document("OrderApiV1");
    let item = &document["paths"]["/entities/Order/{id}"];
    assert_eq!(*schema(&document, &item["patch"]["requestBody"]), reference("OrderPatch"));
    assert_eq!(*schema(&document, &item["patch"]["responses"]["200"]), reference("Order"));
    assert_eq!(*schema(&document, &item["get"]["responses"]["200"]), reference("Order"));
    let patch = &document["components"]["schemas"]["OrderPatch"];
    assert_eq!(keys(&patch["properties"]), ["note", "priority", "quantity", "status"]);
    assert_eq!(patch.get("required"), None);
    let create = schema(&document, &document["paths"]["/entities/Order"]["post"]["requestBody"]);
    assert_eq!(resolved(&document, create)["required"], json!(["quantity"]));
}

#[test]
fn each_choice_stands_once_and_every_reference_resolves() {
    let document = document("OrderApiV1");
    let schemas = &document["components"]["schemas"];
    let nodes = descendants(&document);
    for (choice, values) in [("OrderStatus", json!(["draft", "shipped", "delivered"])), ("Priority", json!([0, 1, 2]))]
    {
        assert_eq!(schemas[choice]["enum"], values);
        assert_eq!(nodes.iter().filter(|node| node["enum"] == values).count(), 1, "{choice}");
    }
    for owner in ["Order", "OrderPatch", "NewOrder", "OrderState"] {
        assert_eq!(schemas[owner]["properties"]["status"]["$ref"], reference("OrderStatus")["$ref"], "{owner}");
    }
    for node in nodes.into_iter().filter(|node| node["$ref"].is_string()) {
        assert!(resolved(&document, node).is_object());
    }
}

#[test]
fn every_operation_has_the_standard_errors_and_all_share_one_schema() {
    let document = document("OrderApiV1");
    for (name, operation) in operations(&document).as_object().unwrap() {
        let statuses = keys(&operation["responses"]);
        let is_function = !name.contains("/entities/") && !name.contains('$');
        let standard: &[_] = if is_function { &["400", "401", "403", "404", "500"] } else { &["401", "403", "500"] };
        assert!(standard.iter().all(|status| statuses.contains(status)), "{name}: {statuses:?}");
        for status in statuses.into_iter().filter(|status| status.starts_with(['4', '5'])) {
            assert_eq!(
                *schema(&document, &operation["responses"][status]),
                reference("ErrorResponse"),
                "{name} {status}"
            );
        }
    }
    let error = resolved(&document, &document["components"]["schemas"]["ErrorResponse"]["properties"]["error"]);
    assert_eq!(keys(&error["properties"]), ["code", "correlationId", "details", "message"]);
}
