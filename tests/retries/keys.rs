use std::sync::{Mutex, mpsc};

use super::{at_once, product};
use crate::support::*;

const KEY: &str = "Idempotency-Key";
const REPLAYED: &str = "Idempotent-Replayed";

#[test]
fn a_key_replays_one_request_of_one_caller_until_it_expires() {
    let proxy = Proxy::start();
    let shop = Shop::on(Dev::new(SHOP).through(&proxy));
    let keyed = shop.office.header(KEY, "k");
    keyed.post("entities/Product", json!({})).status(400);
    let first = keyed.post("entities/Product", product("A")).status(201).without_header(REPLAYED);
    let again = shop.office.header(KEY, "\"k\"").post("entities/Product", product("A")).is(201, first.json.clone());
    let again = again.with_header(REPLAYED, "true").with_header("ETag", first.header("ETag").unwrap());
    again.with_header("Location", first.header("Location").unwrap());
    keyed.post("entities/Product", product("B")).error(422, "IDEMPOTENCY_KEY_REUSED");
    keyed.post("entities/Order", product("A")).error(422, "IDEMPOTENCY_KEY_REUSED");
    shop.mobile.header(KEY, "k").post("entities/Product", product("A")).error(403, "FORBIDDEN");
    for bad in ["", "a b", "é", &"k".repeat(256)] {
        shop.office.header(KEY, bad).post("entities/Product", product("B")).faults(&[(KEY, "CONSTRAINT_VIOLATION")]);
    }

    let calls = proxy.record(|| drop(keyed.post("entities/Product", product("A"))));
    let is_receipt = |answer: &Answer| answer.body["Item"]["q"].is_object();
    let (call, answer) = calls.iter().find(|(_, answer)| is_receipt(answer)).unwrap();
    let mut item = answer.body["Item"].clone();
    item["x"] = json!({"N": "1"});
    proxy.dynamodb("PutItem", json!({"TableName": call.request["TableName"], "Item": item}));
    keyed.post("entities/Product", product("B")).status(201).without_header(REPLAYED);
}

#[test]
fn eight_requests_with_one_key_have_one_effect_even_when_replies_are_lost() {
    let proxy = Proxy::start();
    let shop = Shop::on(Dev::new(SHOP).through(&proxy));
    let faults = Faults::on(&proxy, 8);
    for lost in [0, 100] {
        let tea = shop.product(&format!("TEA{lost}"), "1.00", 3);
        let spare = shop.product(&format!("SPARE{lost}"), "1.00", 0);
        faults.set(Fault::LostReply, lost);
        faults.set(Fault::ForgottenToken, lost);
        let agree = |status, replies: Vec<Reply>| {
            let replies: Vec<_> = replies.into_iter().map(|reply| reply.status(status)).collect();
            assert!(replies.iter().all(|reply| reply.body == replies[0].body));
            assert_eq!(replies.iter().filter(|reply| reply.header(REPLAYED).is_none()).count(), 1);
            replies.into_iter().next().unwrap()
        };
        let keyed = |client: &Client, name: &str| client.header(KEY, &format!("{name}{lost}"));
        let order = agree(201, at_once(8, || shop.order(&keyed(&shop.mobile, "order"), &[(&tea, 2)])));
        shop.has_stock(&tea, 1);
        let cancel = format!("orders/{}/cancel", order.text("/orderId"));
        agree(204, at_once(8, || keyed(&shop.mobile, "cancel").post(&cancel, json!({}))));
        shop.has_stock(&tea, 3);
        agree(204, at_once(8, || keyed(&shop.office, "delete").delete(&format!("entities/Product/{spare}"))));
    }
    assert!(faults.fired(Fault::LostReply) >= 3);
    shop.office.list("Order", "").has(json!({"total": 2}));
}

#[test]
fn a_retry_that_its_twin_overtakes_replays_instead_of_failing() {
    let proxy = Proxy::start();
    let shop = Shop::on(Dev::new(SHOP).through(&proxy));
    let path = format!("entities/Product/{}", shop.product("A", "1.00", 0));
    let keyed = shop.office.header(KEY, "k");
    keyed.delete(&path).no_body(204);
    // The first look at the key comes too early to see the twin's commit.
    let early = Mutex::new(Some(Answer { status: 200, body: json!({}) }));
    proxy.intercept(move |call| {
        let is_look = call.operation == "GetItem" && call.request.to_string().contains("#idempotency#");
        let early = early.lock().unwrap().take_if(|_| is_look);
        early.unwrap_or_else(|| call.forward())
    });
    keyed.delete(&path).no_body(204).with_header(REPLAYED, "true");
}

#[test]
fn the_largest_order_fits_with_a_key() {
    let shop = Shop::open();
    let products: Vec<_> = (0..25).map(|at| shop.product(&format!("P{at}"), "1.00", 1)).collect();
    let lines: Vec<_> = products.iter().map(|id| (id.as_str(), 1)).collect();
    let keyed = shop.mobile.header(KEY, "k");
    let first = shop.order(&keyed, &lines).status(201);
    shop.order(&keyed, &lines).is(201, first.json);
}

const NOTES: &str = r#"app notes
role Writer
entity Note:
  Text: String(300000)
security Note:
  allow Writer: read, create
virtual entity Words:
  Text: String(1000000)
  Tenant: String(10)
function Echo:
  input: Words
  output: Words
  roles: Writer
  do:
    return { Text: input.Text, Tenant: input.Tenant }
api Notes:
  route: notes
  version: "1.0"
  auth:
    apiKey
  crud:
    expose Note:
      read, create
  endpoint Echo:
    function: Echo
    method: POST
    path: /echo
    params:
      header X-Tenant -> Tenant
apiuser Ann:
  roles: Writer
  key: @secret.AnnKey
  api:
    Notes
"#;

#[test]
fn large_responses_and_forms_replay_and_mapped_headers_count() {
    let server = Server::start(NOTES);
    let ann = server.user("Ann", "v1/notes");
    let note = |text: &str| json!({"method": "POST", "path": "Note", "body": {"text": text.repeat(250_000)}});
    let large = [
        ("entities/$batch", json!({"operations": [note("a"), note("b"), note("c")]})),
        ("echo", json!({"text": "abc".repeat(250_000)})),
    ];
    for (path, body) in large {
        let [first, again] = [(); 2].map(|()| ann.header(KEY, path).post(path, body.clone()).status(200));
        assert!(again.with_header(REPLAYED, "true").body == first.body && first.body.len() > 750_000);
    }
    let form = |boundary: &str, tenant| {
        let body =
            format!("--{boundary}\r\nContent-Disposition: form-data; name=\"text\"\r\n\r\nhi\r\n--{boundary}--\r\n");
        let client = ann.header("Content-Type", &format!("multipart/form-data; boundary={boundary}"));
        client.header(KEY, "form").header("X-Tenant", tenant).send("POST", "echo", &body)
    };
    form("one", "a").has(json!({"text": "hi"}));
    form("two", "a").has(json!({"text": "hi"})).with_header(REPLAYED, "true");
    form("one", "b").error(422, "IDEMPOTENCY_KEY_REUSED");
}

#[test]
fn a_lambda_body_holds_its_key_while_it_runs_and_frees_it_when_it_fails() {
    let lambda = Stub::start(|_| Stubbed::json(200, json!({"error": {"status": 422, "code": "NO", "message": "No."}})));
    let dev = Dev::new(include_str!("../../examples/shipping/shipping.portico"));
    let server = dev.flag(&format!("--lambda=shipping-quote={}", lambda.url)).start();
    let keyed = server.user("Storefront", "v1/shipping").header(KEY, "k");
    let quote = || keyed.post("quotes", json!({"country": "DE", "grams": 1200}));
    quote().error(422, "NO");

    let (finish, finished) = mpsc::channel::<()>();
    let finished = Mutex::new(finished);
    lambda.answer(move |_| {
        let _ = finished.lock().unwrap().recv();
        Stubbed::json(200, json!({"output": {"cents": 980, "days": 2}}))
    });
    std::thread::scope(|scope| {
        let first = scope.spawn(quote);
        eventually("the invocation", || (lambda.requests().len() == 2).then_some(()));
        let meanwhile = quote();
        drop(finish);
        meanwhile.error(409, "CONFLICT");
        first.join().unwrap().status(200);
    });
    quote().is(200, json!({"cents": 980, "days": 2})).with_header(REPLAYED, "true");
    assert_eq!(lambda.requests().len(), 2);
}
