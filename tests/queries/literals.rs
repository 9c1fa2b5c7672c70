//! Values and names that careless parsers get wrong.

use super::{depot, fill};
use crate::support::*;

#[test]
fn numbers_that_a_double_would_round_are_stored_filtered_and_returned_exactly() {
    let (_server, clerk) = depot();
    let numbers =
        |id| json!({"big": 9_007_199_254_740_991 + id, "amount": decimal(&format!("1234567890123456.789{id}"))});
    fill(&clerk, "Sample", 1..=3, numbers);
    let body = String::from_utf8(clerk.get("entities/Sample/2").status(200).body).unwrap();
    assert!(body.contains(r#""big":9007199254740993,"amount":1234567890123456.7892,"#), "{body}");
    for (property, value) in [("big", "9007199254740993"), ("amount", "1234567890123456.7892")] {
        for (operator, id) in [("lt", 1), ("eq", 2), ("gt", 3)] {
            let condition = format!("{property} {operator} {value}");
            // No index serves the second form.
            for filter in [condition.clone(), format!("({condition}) eq true")] {
                clerk.filter("Sample", &filter).lists(property, json!([numbers(id)[property]]));
            }
        }
        clerk.filter("Sample", &format!("{property} in ({value}, 0)")).lists("id", json!([2]));
        clerk.list("Sample", &format!("$orderby={property} desc")).lists("id", json!([3, 2, 1]));
    }
    clerk.filter("Sample", "big eq 9007199254740993.0").lists("id", json!([2]));
    clerk.filter("Sample", "big gt 9007199254740992.5 and big lt 1e30").lists("id", json!([2, 3]));
}

#[test]
fn punctuation_in_a_string_means_only_itself() {
    let (_server, clerk) = depot();
    let texts = ["a&b", "a+b", "a b", "a%b", "a_b", "a'b", "a%26b", "a\\b", "a=b#?", "' or true or '"];
    fill(&clerk, "Sample", 0..10, |id| json!({"text": texts[usize::try_from(id).unwrap()]}));
    for text in texts {
        let literal = format!("'{}'", text.replace('\'', "''"));
        for filter in
            [format!("text eq {literal}"), format!("contains(text,{literal})"), format!("startswith(text,{literal})")]
        {
            clerk.filter("Sample", &filter).lists("text", json!([text]));
        }
    }
}

#[test]
fn a_time_is_the_same_instant_in_any_zone() {
    let (_server, clerk) = depot();
    fill(&clerk, "Sample", 1..=3, |id| json!({"moment": format!("2024-05-01T0{id}:00:00+02:00")}));
    for time in ["2024-05-01T00:00Z", "2024-05-01T05:30:00+05:30", "2024-04-30T16:00:00.000-08:00", "2024-05-01"] {
        clerk.filter("Sample", &format!("moment eq {time}")).lists("moment", json!(["2024-05-01T00:00:00Z"]));
    }
    for filter in ["moment in (2024-05-01T02:00+02:00)", "moment eq '2024-05-01T02:00:00+02:00'"] {
        clerk.list("Sample", &format!("$filter={filter}")).lists("id", json!([2]));
    }
    clerk.filter("Sample", "moment eq 2024-05-01T00:00:00").error(400, "INVALID_FILTER").says("zone");
}

#[test]
fn a_property_that_looks_like_a_keyword_is_a_property() {
    let (_server, clerk) = depot();
    let numbers = ["equal", "index", "length", "desc", "mod", "trueCost", "nullable"];
    fill(&clerk, "Sample", 1..=2, |id| {
        let mut body = json!({"notes": id.to_string(), "orderDate": format!("2024-05-0{id}"), "android": id == 2});
        numbers.iter().for_each(|name| body[name] = json!(id));
        body
    });
    let others = [("Notes", "'2'"), ("OrderDate", "2024-05-02"), ("Android", "true")];
    for (name, value) in numbers.map(|name| (name, "2")).into_iter().chain(others) {
        let filter = format!("{name} eq {value} and not ({name} eq null) or {name} in ({value})");
        clerk.filter("Sample", &filter).lists("id", json!([2]));
        clerk.list("Sample", &format!("$orderby={name} desc")).lists("id", json!([2, 1]));
    }
    clerk.filter("Sample", "not android").lists("id", json!([1]));
}

#[test]
fn the_documented_leniencies_are_accepted() {
    let (_server, clerk) = depot();
    fill(&clerk, "Sample", [1], |_| json!({"text": "a", "day": "2024-05-01", "token": NO_SUCH_ID}));
    let quoted_id = format!("token eq '{NO_SUCH_ID}'");
    for filter in [" true ", "not(false)", "text eq'a'", "id in(1)", "day eq '2024-05-01'", &quoted_id] {
        clerk.filter("Sample", filter).lists("id", json!([1]));
    }
    clerk.list("Sample", "$orderby=day, id desc&$select=day, TEXT").lists("text", json!(["a"]));
    clerk.filter("Sample", "id eq 'a'").error(400, "INVALID_FILTER").says("id is an Int32");
}
