//! Microsoft's sample data, imported as it is and then queried.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::support::{Server, Value, beside_project, json};

const FILES: [(&str, &str, usize); 8] = [
    ("Category", "categories", 8),
    ("Supplier", "suppliers", 29),
    ("Product", "products", 77),
    ("Customer", "customers", 91),
    ("Employee", "employees", 9),
    ("Shipper", "shippers", 3),
    ("Order", "orders", 830),
    ("OrderDetail", "order_details", 2155),
];

/// A server with all of Northwind, if the data is there. Its users are `Admin` and `Berlin`, at `v1/trade`.
pub fn northwind() -> Option<Server> {
    let server = Server::start(&std::fs::read_to_string(beside_project("examples/northwind.portico")?).unwrap());
    for (entity, file, count) in FILES {
        let path = beside_project(&format!("data/northwind/{file}.json"))?;
        let run = server.run(&["import", entity, path.to_str().unwrap()]).exits(0);
        assert_eq!(run.stdout, format!("Imported {count} records into {entity}.\n"));
    }
    Some(server)
}

#[test]
fn every_query_gives_its_total_and_ids() {
    let Some(server) = super::northwind() else { return };
    let admin = server.user("Admin", "v1/trade");
    for (entity, _, count) in FILES {
        admin.list(entity, "$top=1").status(200).at("/total", json!(count));
    }
    admin.delete("entities/Employee/2").error(409, "CONFLICT");

    let cases = std::fs::read(beside_project("cases/northwind-queries.json").unwrap()).unwrap();
    let cases: Vec<Value> = serde_json::from_slice(&cases).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let option = |(name, value): (&String, &Value)| {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            format!("{name}={}", utf8_percent_encode(&text, NON_ALPHANUMERIC))
        };
        let options: Vec<_> = case["query"].as_object().unwrap().iter().map(option).collect();
        let reply = admin.list(case["entity"].as_str().unwrap(), &options.join("&")).status(200);
        reply.at("/total", case["total"].clone()).lists("id", case["ids"].clone());
    }
}
