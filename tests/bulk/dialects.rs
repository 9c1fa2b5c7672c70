//! The same records, as Excel and Windows save them.

use super::site::Site;
use crate::support::{decimal, json};

const PLAIN: &str =
    "Id,Name,UnitPrice,Active,Since\n1,Café €,1234.5,true,2024-02-01\n2,\"a,b;\"\"c\"\"\",0.125,false,\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_dialect_gives_the_same_records() {
    let site = Site::embedded();
    site.import("Part", "a.csv", PLAIN, &[]).prints("Imported 2 records");
    assert_eq!(site.column("Part", "name"), [json!("Café €"), json!("a,b;\"c\"")]);
    assert_eq!(site.column("Part", "unitPrice"), [decimal("1234.500"), decimal("0.125")]);
    assert_eq!(site.column("Part", "stock"), [json!(7), json!(7)]);

    let german =
        "PartID;NAME;unit price;Active;Since\r\n1;Café €;1.234,50;1;01.02.2024\r\n2;\"a,b;\"\"c\"\"\";0,125;0;\r\n";
    let tabs = "Id\tName\tUnit_Price\n1\tCafé €\t1,234.50\n2\ta,b;\"c\"\t.125";
    let files: [(Vec<u8>, &[&str]); 12] = [
        (format!("\u{feff}{PLAIN}").into(), &[]),
        (utf16(&format!("\u{feff}{tabs}"), u16::to_le_bytes), &[]),
        (utf16(PLAIN, u16::to_be_bytes), &[]),
        (encoding_rs::WINDOWS_1252.encode(PLAIN).0.into(), &["--encoding", "windows-1252"]),
        (german.into(), &["--dates", "dmy"]),
        (format!("sep=;\r\n{german}").into(), &["--dates", "dmy"]),
        (PLAIN.replace('\n', "\r").into(), &[]),
        (PLAIN.replace('\n', ",,\n\n,,,,\n").into(), &[]),
        (format!("Parts list,,,,\nPrinted on,Monday\n\n{PLAIN}").into(), &[]),
        (PLAIN.replace("2024-02-01", "2/1/2024 0:00").into(), &["--dates", "mdy"]),
        (PLAIN.replace("1234.5", "1.2345E+03").into(), &[]),
        (PLAIN.replace("Name", "Title").into(), &["--map", "title=name"]),
    ];
    // A stored record with any other value would be a fault.
    for (content, options) in files {
        site.import("Part", "b.csv", content, options).prints("Imported 0 records into Part; 2 already there.");
    }
}

#[test]
fn an_ambiguity_names_the_option_that_settles_it() {
    let site = Site::embedded();
    site.import("Part", "a.csv", b"Id,Name\n1,Caf\xe9\n", &[]).fails(&["line 2", "--encoding windows-1252"]);
    let file = "Id;Name;UnitPrice;Since;Seen\n1;a;1.234;01/02/2024;2024-05-01 12:00\n";
    site.import("Part", "a.csv", file, &[]).fails(&[
        "row 2, column UnitPrice: '1.234' is 1.234 with --decimal point and 1234 with --decimal comma",
        "row 2, column Since: Does '01/02/2024' start with the day or the month? Give --dates",
        "row 2, column Seen: '2024-05-01 12:00' has no time zone. Give --utc-offset",
    ]);
    site.import("Part", "b.csv", "Id;Name;UnitPrice\n1;a;1,5\n2;b;1.5\n1,23457E+11;c;\n", &[])
        .fails(&["row 3, column UnitPrice: '1.5' does not fit the file's decimal comma", "row 4, column Id: A spread"]);

    site.import("Part", "a.csv", file, &["--decimal", "comma", "--dates", "dmy", "--utc-offset", "-05:00"]).prints("1");
    let part = &site.records("Part")[0];
    let expected = [decimal("1234.000"), json!("2024-02-01"), json!("2024-05-01T17:00:00Z")];
    assert_eq!([&part["unitPrice"], &part["since"], &part["seen"]], expected.each_ref());
}
