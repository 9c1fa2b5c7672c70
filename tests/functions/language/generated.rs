//! Applications with one endpoint for each of many function bodies.

use crate::support::*;

pub const API: &str = "v1/lang";

/// `input` has a value of each type, and one that is null. `{ Value: e }` makes any of the `...Out`.
const PRELUDE: &str = r#"app lang
role Tester
role Boss
choice Size:
  Label: String(20)
  ApiValue: String(20) api
  items:
    "Small", "s"
    "Large", "l"
entity Item:
  Id: Int32
  Name: String(20) required = "item"
  Price: Decimal(8,2)
  Parent: Item
  Parts: [Item] via Parent
security Item:
  allow Tester: read, create, patch, delete
virtual entity Tree:
  Name: String required = "leaf"
  Kids: [Tree]
virtual entity In:
  Int: Int64 required = 7
  Zero: Int32 required = 0
  Most: Int64 required = 9223372036854775807
  Dec: Decimal(8,2) required = 2.5
  Dbl: Double required = 2.675
  Huge: Double required = 1e308
  Text: String required = "Straße"
  Yes: Boolean required = true
  Day: Date required = "2024-02-28"
  Time: DateTime required = "2024-02-28T23:30:00-01:00"
  Guid: Guid required = "0190a2b4-7c1e-7d3a-9f10-5b6c7d8e9f00"
  Data: Bytes required = "aGVsbG8="
  Size: Size required = Size.Large
  Ints: [Int32] required = [3, 1, 2]
  Tree: Tree required = { Kids: [{ Name: "a" }] }
  NoInt: Int32
  NoDec: Decimal(8,2)
  NoText: String
  NoBool: Boolean
  NoDay: Date
  NoInts: [Int32]
  NoTree: Tree
  NoItem: Item
"#;

const OUTPUTS: [(&str, &str); 9] = [
    ("Int", "Int64"),
    ("Small", "Int32"),
    ("Dec", "Decimal(20,2)"),
    ("Dbl", "Double"),
    ("Text", "String"),
    ("Bool", "Boolean"),
    ("Day", "Date"),
    ("Ints", "[Int64]"),
    ("Tree", "Tree"),
];

/// A function whose output is `{output}Out`: `Int` may be null, and `SureInt` may not.
pub fn function(name: &str, output: &str, body: &str) -> String {
    let body: String = body.lines().map(|line| format!("    {line}\n")).collect();
    format!("function {name}:\n  input: In\n  output: {output}Out\n  roles: Tester\n  do:\n{body}")
}

pub fn returning(expression: &str) -> String {
    format!("return {{ Value: {expression} }}")
}

/// Each of `bodies`, with its output, is served at its position in the list.
pub fn application(bodies: &[(impl AsRef<str>, impl AsRef<str>)], others: &str) -> String {
    let mut source = format!("{PRELUDE}{others}");
    for (name, ty) in OUTPUTS {
        source += &format!("virtual entity {name}Out:\n  Value: {ty}\n");
        source += &format!("virtual entity Sure{name}Out:\n  Value: {ty} required\n");
    }
    let mut endpoints = String::new();
    for (at, (output, body)) in bodies.iter().enumerate() {
        source += &function(&format!("F{at}"), output.as_ref(), body.as_ref());
        endpoints += &format!("  endpoint E{at}:\n    function: F{at}\n    method: POST\n    path: /{at}\n");
    }
    source += "api Lang:\n  route: lang\n  version: \"1.0\"\n  auth:\n    bearer\n  crud:\n    expose Item\n";
    source + &endpoints
}

/// A caller whose token has neither an address nor a name.
pub fn tester(server: &Server) -> Client {
    server.anonymous(API).bearer(&server.token(&["--subject", "tester", "--role", "Tester"]))
}

/// Runs each `(output, body, expected)` in order. Expected is the value's JSON, or `CODE: words` of an error.
#[track_caller]
pub fn run_all(cases: &[(&str, impl AsRef<str>, &str)], others: &str, dev: impl FnOnce(Dev) -> Dev) {
    let bodies: Vec<_> = cases.iter().map(|(output, body, _)| (output, body)).collect();
    let server = dev(Dev::new(&application(&bodies, others))).start();
    let client = tester(&server);
    let mut wrong = Vec::new();
    for (at, (_, body, expected)) in cases.iter().enumerate() {
        let reply = client.post(&at.to_string(), json!({}));
        let error = &reply.json["error"];
        let is_right = match serde_json::from_str::<Value>(expected) {
            Ok(value) => reply.code == 200 && reply.json == json!({ "value": value }),
            Err(_) => {
                let (code, words) = expected.split_once(": ").unwrap();
                error["code"] == code && error.to_string().contains(words)
            }
        };
        if !is_right {
            wrong.push(format!("{}\n  expected {expected}\n  {reply}", body.as_ref()));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
