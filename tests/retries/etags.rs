use super::{at_once, product};
use crate::support::*;

fn etag(reply: Reply) -> String {
    reply.header("ETag").unwrap().to_owned()
}

#[test]
fn a_304_confirms_only_the_same_representation() {
    let shop = Shop::open();
    let created = shop.office.post("entities/Product", product("A"));
    let (path, tag) = (format!("entities/Product/{}", created.text("/id")), etag(created));
    for tags in [tag.clone(), format!("\"other\", W/{tag}"), "*".to_owned()] {
        shop.office.header("If-None-Match", &tags).get(&path).no_body(304).with_header("ETag", &tag);
    }
    let holder = shop.office.header("If-None-Match", &tag);
    holder.get(&format!("{path}?$select=sku")).status(200);
    shop.mobile.header("If-None-Match", &tag).get(&path).status(200);
    shop.office.patch(&path, json!({"stock": 1})).status(200);
    holder.get(&path).status(200);
    shop.office.get(&format!("entities/Customer/{}?$expand=orders", shop.customer)).status(200).without_header("ETag");
}

#[test]
fn if_match_lets_one_writer_of_a_version_through_and_reveals_no_hidden_record() {
    let shop = Shop::open();
    let tea = shop.product("A", "1.00", 5);
    let path = format!("entities/Product/{tea}");
    let tag = etag(shop.office.get(&format!("{path}?$select=sku")));
    for wrong in ["\"other\"", "é", &format!("W/{tag}")] {
        shop.office.header("If-Match", wrong).patch(&path, json!({})).error(412, "PRECONDITION_FAILED");
    }
    let holder = shop.office.header("If-Match", &format!("\"other\", {tag}"));
    let mut codes: Vec<_> = at_once(4, || holder.patch(&path, json!({"stock": 9}))).iter().map(|it| it.code).collect();
    codes.sort_unstable();
    assert_eq!(codes, [200, 412, 412, 412]);
    holder.delete(&path).error(412, "PRECONDITION_FAILED");
    holder.delete(&format!("entities/Product/{NO_SUCH_ID}")).error(404, "NOT_FOUND");

    let order = format!("entities/Order/{}", shop.placed(&shop.mobile, &[(&tea, 1)]));
    shop.partner.header("If-Match", &tag).patch(&order, json!({})).error(404, "NOT_FOUND");
    shop.office.header("If-Match", &etag(shop.mobile.get(&order))).delete(&order).no_body(204);
}
