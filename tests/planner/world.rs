//! Random records, and an application that stores them in three ways.

use fastrand::Rng;
use rust_decimal::Decimal;

use crate::support::{Client, Value, decimal, json};

/// The prefixes of the entities' names.
pub const LAYOUTS: [&str; 3] = ["Plain", "Indexed", "Sharded"];
const TEAMS: usize = 6;
const ITEMS: usize = 48;

const INDEXES: &str = "
  index: Name
  index: Rank, Name
  index: Name, Rank
  index: Price
  index: Ratio
  index: Size, Day
  index: Team, Price
  index: Done, Rank, Moment
  unique: Code
  unique: Team, Seat";

pub fn source() -> String {
    let entities = |layout: &str, of_team: &str, of_item: &str| {
        format!(
            r#"
entity {layout}Team:
  Id: Int32
  Region: String(10)
  Open: Boolean{of_team}

entity {layout}Item:
  Id: Int32
  Name: String(400)
  Code: String(400)
  Rank: Int32
  Seat: Int32
  Price: Decimal(8,2)
  Ratio: Double
  Day: Date
  Moment: DateTime
  Done: Boolean
  Size: Size
  Team: {layout}Team
  Parent: {layout}Item{of_item}

security {layout}Team:
  allow Admin: read, create
  allow Regional: read
  allow Member: read
    where: Open == true

security {layout}Item:
  allow Admin: read, create
  allow Regional: read
    where: Team.Region == "north"
  allow Member: read
    where: Rank >= 2
  allow Member: read
    where: Size == Size.Small
"#
        )
    };
    let plain = entities("Plain", "", "");
    let indexed = entities("Indexed", "\n  index: Region", INDEXES);
    let sharded = entities("Sharded", "\n  index: Region\n  shards: 2", &format!("{INDEXES}\n  shards: 3"));
    let exposed = LAYOUTS.map(|layout| format!("    expose {layout}Team\n    expose {layout}Item\n")).concat();
    format!(
        r#"app planner

choice Size:
  Label: String(20)
  Millilitres: Int32
  Code: String(5) api
  value: Millilitres
  items:
    "Small", 250, "s"
    "Medium", 500, "m"
    "Large", 1000, "l"

role Admin
role Member
role Regional
{plain}{indexed}{sharded}
api Planner:
  route: planner
  version: "1.0"
  name: "Planner"
  auth:
    bearer
  crud:
{exposed}"#
    )
}

/// What a value compares as. Null sorts first.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Key {
    Null,
    Bool(bool),
    Number(Decimal),
    Float(f64),
    Text(String),
}

/// A value in a request body, in a filter, and in the oracle.
#[derive(Clone, Debug)]
pub struct Cell {
    json: Value,
    pub literal: String,
    pub key: Key,
}

impl Cell {
    pub fn null() -> Self {
        Self { json: Value::Null, literal: "null".into(), key: Key::Null }
    }

    pub fn text(text: &str) -> Self {
        Self { json: json!(text), literal: format!("'{}'", text.replace('\'', "''")), key: Key::Text(text.into()) }
    }

    pub fn number(digits: impl ToString) -> Self {
        let digits = digits.to_string();
        Self { json: decimal(&digits), key: Key::Number(digits.parse().unwrap()), literal: digits }
    }

    fn float(digits: &str) -> Self {
        Self { json: decimal(digits), key: Key::Float(digits.parse().unwrap()), literal: digits.into() }
    }

    fn flag(value: bool) -> Self {
        Self { json: json!(value), literal: value.to_string(), key: Key::Bool(value) }
    }

    fn time(text: &str) -> Self {
        let instant = chrono::DateTime::parse_from_rfc3339(text).unwrap().timestamp_millis();
        Self { json: json!(text), literal: text.into(), key: Key::Number(instant.into()) }
    }
}

/// A value for a property, from few enough that ties are common.
pub fn draw(rng: &mut Rng, property: &str) -> Cell {
    let mut pick = |all: &[&'static str]| *rng.choice(all).unwrap();
    match property {
        "name" | "code" => {
            let ending = pick(&["", "a", "ab", "B", "é", "o'k", "日本", "\u{1}", "😀", "\u{ffff}"]);
            // Around the 120 bytes that an index keeps, and past the 200 characters that a cursor does.
            Cell::text(&("x".repeat(rng.choice([0, 0, 0, 118, 119, 130, 210]).unwrap()) + ending))
        }
        "region" => Cell::text(pick(&["north", "north", "North", "south"])),
        "price" => Cell::number(pick(&["-10.5", "-1", "-0.01", "0", "0.10", "1", "1.05", "1.5", "10", "100.00"])),
        "ratio" => Cell::float(pick(&[
            "-2.5",
            "0",
            "0.1",
            "0.30000000000000004",
            "0.9856906946328695",
            "0.21291890726713458",
            "1.0715660391465826e-75",
            "1e300",
        ])),
        "day" => {
            let day = pick(&["0999-12-31", "2024-02-29", "2024-03-01", "2025-01-01"]);
            Cell { literal: day.into(), ..Cell::text(day) }
        }
        "moment" => Cell::time(pick(&[
            "1969-12-31T23:59:59Z",
            "2024-03-01T10:00:00Z",
            "2024-03-01T12:00:00+02:00",
            "2024-03-01T10:00:00.001Z",
        ])),
        "size" => {
            let (code, millilitres) = rng.choice([("s", 250), ("m", 500), ("l", 1000)]).unwrap();
            Cell { key: Key::Number(millilitres.into()), ..Cell::text(code) }
        }
        "done" | "open" => Cell::flag(rng.bool()),
        "rank" => Cell::number(rng.i32(-1..4)),
        "team" => Cell::number(rng.usize(..TEAMS)),
        "parent" => Cell::number(rng.usize(..ITEMS / 4)),
        "id" | "seat" => Cell::number(rng.usize(..ITEMS)),
        other => panic!("no values for {other}"),
    }
}

pub struct Row(Vec<(&'static str, Cell)>);

impl Row {
    fn random(rng: &mut Rng, id: usize, properties: &[&'static str]) -> Self {
        let cell = |name: &&'static str| (*name, if rng.u8(..6) == 0 { Cell::null() } else { draw(rng, name) });
        Self(properties.iter().map(cell).chain([("id", Cell::number(id))]).collect())
    }

    pub fn cell(&self, property: &str) -> &Cell {
        &self.0.iter().find(|(name, _)| *name == property).unwrap().1
    }

    pub fn key(&self, property: &str) -> &Key {
        &self.cell(property).key
    }

    fn clear(&mut self, property: &str) {
        self.0.iter_mut().find(|(name, _)| *name == property).unwrap().1 = Cell::null();
    }

    fn json(&self) -> Value {
        Value::Object(self.0.iter().map(|(name, cell)| ((*name).to_owned(), cell.json.clone())).collect())
    }
}

/// A record's id is its position.
pub struct World {
    pub teams: Vec<Row>,
    pub items: Vec<Row>,
}

impl World {
    pub fn random(rng: &mut Rng) -> Self {
        let teams = (0..TEAMS).map(|id| Row::random(rng, id, &["region", "open"])).collect();
        let properties =
            ["name", "code", "rank", "seat", "price", "ratio", "day", "moment", "done", "size", "team", "parent"];
        let mut items: Vec<Row> = Vec::new();
        for id in 0..ITEMS {
            let mut item = Row::random(rng, id, &properties);
            for unique in [&["code"][..], &["seat", "team"]] {
                if items.iter().any(|other| unique.iter().all(|name| other.key(name) == item.key(name))) {
                    item.clear(unique[0]);
                }
            }
            if item.key("parent") >= item.key("id") {
                item.clear("parent");
            }
            items.push(item);
        }
        Self { teams, items }
    }

    pub fn store(&self, admin: &Client) {
        for layout in LAYOUTS {
            for (entity, rows) in [("Team", &self.teams), ("Item", &self.items)] {
                for row in rows {
                    admin.post(&format!("entities/{layout}{entity}"), row.json()).status(201);
                }
            }
        }
    }
}
