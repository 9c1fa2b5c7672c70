//! "Query Parameters": the operators of `$filter`.

use super::library;
use crate::support::*;

#[track_caller]
fn finds(cases: &[(&str, &[i32])]) {
    let (_server, desk) = library();
    for (filter, ids) in cases {
        desk.filter("Book", filter).lists("id", json!(ids)).has(json!({"total": ids.len()}));
    }
}

#[test]
fn the_six_comparisons_work_on_every_ordered_type() {
    finds(&[
        ("pages eq 100", &[1, 5]),
        ("pages ne 100", &[2, 3, 4]),
        ("pages gt 200", &[3, 4]),
        ("pages ge 200", &[2, 3, 4]),
        ("pages lt 200", &[1, 5]),
        ("pages le 200", &[1, 2, 5]),
        ("price eq 12.5", &[1]),
        ("price gt 12.49", &[1, 3, 4]),
        ("title eq 'green tea'", &[2]),
        ("title eq 'Green Tea'", &[]),
        ("title gt 'Z'", &[2, 3, 5]),
        ("public eq false", &[4]),
        ("published lt 2021-01-01", &[1]),
        ("scanned ge 2024-05-01T13:00:00+02:00", &[2]),
        ("publisher eq 2", &[3]),
    ]);
}

#[test]
fn not_binds_tighter_than_and_which_binds_tighter_than_or() {
    finds(&[
        ("pages eq 100 and genre eq 'nature'", &[1]),
        ("pages eq 400 or genre eq 'food'", &[2, 4]),
        ("not (pages eq 100)", &[2, 3, 4]),
        ("id eq 4 or pages eq 100 and genre eq 'nature'", &[1, 4]),
        ("(id eq 4 or pages eq 100) and genre eq 'nature'", &[1]),
        ("not public or pages eq 200", &[2, 4]),
    ]);
}

#[test]
fn the_string_functions_mind_case_and_take_their_text_literally() {
    finds(&[
        ("contains(title,'Tea')", &[1, 4]),
        ("startswith(title,'green')", &[2]),
        ("startswith(title,'tea')", &[]),
        ("endswith(title, 'tea')", &[2]),
        ("endswith(title,'Tea')", &[]),
        ("contains(title,'&')", &[3]),
        ("contains(title,'''s')", &[5]),
        ("contains(title,'%')", &[]),
    ]);
}

#[test]
fn null_follows_the_rules_of_odata() {
    finds(&[
        ("genre eq null", &[4, 5]),
        ("genre ne null", &[1, 2, 3]),
        ("genre ne 'food'", &[1, 3, 4, 5]),
        ("genre gt 'g'", &[1, 3]),
        ("not (genre gt 'g')", &[2, 4, 5]),
        ("not contains(genre,'oo')", &[1, 3]),
    ]);
}

#[test]
fn an_unsupported_operator_is_refused_by_name() {
    let (_server, desk) = library();
    for (filter, operator) in [
        ("copies/any(c: c/id eq 10)", "any"),
        ("copies/all(c: c/id eq 10)", "all"),
        ("pages add 1 eq 101", "add"),
        ("pages sub 1 eq 99", "sub"),
        ("pages mul 2 eq 200", "mul"),
        ("pages div 2 eq 50", "div"),
        ("pages mod 2 eq 0", "mod"),
        ("hassubset(copies,[10])", "hassubset"),
        ("length(title) eq 9", "length"),
        ("year(published) eq 2020", "year"),
    ] {
        desk.filter("Book", filter).error(400, "UNSUPPORTED_FILTER_OPERATOR").says(operator);
    }
}

#[test]
fn a_filter_that_is_no_valid_expression_is_refused() {
    let (_server, desk) = library();
    for filter in [
        "pages eq",
        "pages = 100",
        "(pages eq 100",
        "pages eq 100)",
        "pages eq 100 and",
        "title eq 'open",
        "pages eq 'many'",
        "contains(title)",
        "pages",
    ] {
        desk.filter("Book", filter).error(400, "INVALID_FILTER");
    }
    desk.filter("Book", "weight eq 1").error(400, "INVALID_FILTER").says("weight");
}

#[test]
fn a_plus_is_a_space_and_an_offset_that_lost_its_plus_is_understood() {
    let (_server, desk) = library();
    desk.list("Book", "$filter=title+eq+'green+tea'").lists("id", json!([2]));
    desk.list("Book", "$filter=title+eq+'green%2Btea'").lists("id", json!([]));
    desk.list("Book", "$filter=scanned+eq+2024-05-01T12:00:00+02:00").lists("id", json!([1]));
}
