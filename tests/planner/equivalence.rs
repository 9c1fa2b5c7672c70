//! Indexes and shards change the cost of an answer, and never the answer.

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;

use super::oracle::{Oracle, Question};
use super::world::{LAYOUTS, World, source};
use crate::support::{Answer, Call, Client, Dev, Proxy, Server, Value, json};

const ROLES: [&str; 4] = ["Admin", "Member", "Admin", "Regional"];

#[test]
fn every_layout_answers_as_a_naive_evaluation_does() {
    compare(&Server::start(&source()), 1, 40);
}

#[test]
fn pages_that_dynamodb_cuts_short_change_no_answer() {
    compare_with_short_pages(2, 8);
}

#[test]
#[ignore = "asks thousands of queries, which takes minutes"]
fn every_layout_answers_alike_on_many_seeds() {
    for seed in 10..14 {
        compare(&Server::start(&source()), seed, 400);
    }
    compare_with_short_pages(14, 100);
}

fn compare_with_short_pages(seed: u64, questions: usize) {
    let proxy = Proxy::start();
    let server = Dev::new(&source()).through(&proxy).start();
    let calls = AtomicUsize::new(0);
    proxy.intercept(move |call| cut_short(call, calls.fetch_add(1, Ordering::Relaxed)));
    compare(&server, seed, questions);
}

/// DynamoDB may end a page anywhere, even before its first item.
fn cut_short(call: &Call, turn: usize) -> Answer {
    let mut call = call.clone();
    if call.operation == "Query" {
        if let Some(start) = call.request.get("ExclusiveStartKey").filter(|_| turn.is_multiple_of(5)) {
            return Answer { status: 200, body: json!({"Items": [], "Count": 0, "LastEvaluatedKey": start}) };
        }
        let asked = call.request["Limit"].as_u64().unwrap_or(u64::MAX);
        call.request["Limit"] = json!(asked.min([1, 4, 13][turn % 3]));
    }
    call.forward()
}

fn compare(server: &Server, seed: u64, questions: usize) {
    let mut rng = Rng::with_seed(seed);
    let world = World::random(&mut rng);
    let clients = ROLES.map(|role| server.person("someone", &[role], "v1/planner"));
    world.store(&clients[0]);
    let mut with_several_matches = 0;
    for number in 0..questions {
        let (role, client) = (ROLES[number % ROLES.len()], &clients[number % ROLES.len()]);
        let question = Question::random(&mut rng, &world);
        let expected = Oracle { world: &world, role }.answer(&question);
        with_several_matches += usize::from(expected.len() > 1);
        let paging = Paging::random(&mut rng, expected.len());
        for layout in LAYOUTS {
            let context = format!("seed {seed}, question {number}, {role}, {layout}");
            paging.check(client, &format!("{layout}Item"), &question, &expected, &context);
        }
    }
    assert!(with_several_matches * 3 > questions, "only {with_several_matches} questions had several matches");
}

/// One page, or with `walks` every page from there on.
#[derive(Debug)]
struct Paging {
    top: usize,
    skip: usize,
    counts: bool,
    walks: bool,
}

impl Paging {
    fn random(rng: &mut Rng, matches: usize) -> Self {
        let (walks, counts) = (rng.bool(), rng.bool());
        let top = if walks { rng.usize(matches / 5 + 1..=matches / 2 + 1) } else { rng.usize(..=matches + 1) };
        Self { top, skip: if rng.u8(..3) == 0 { rng.usize(..=matches + 1) } else { 0 }, counts, walks }
    }

    fn check(&self, client: &Client, entity: &str, question: &Question, expected: &[usize], context: &str) {
        let options = question.options();
        let (mut start, mut position) = (self.skip, ("$skip", self.skip.to_string()));
        loop {
            let page = [("$top", self.top.to_string()), ("$count", self.counts.to_string()), position];
            let query =
                form_urlencoded::Serializer::new(String::new()).extend_pairs(options.iter().chain(&page)).finish();
            let reply = client.list(entity, &query.replace('+', "%20")).status(200);
            let ids: Vec<&Value> = reply.json["items"].as_array().unwrap().iter().map(|item| &item["id"]).collect();
            let has_more = start + self.top < expected.len();
            let wanted: Vec<_> = expected.iter().skip(start).take(self.top).collect();
            assert_eq!(
                json!([ids, reply.json["total"], reply.json["hasMore"]]).to_string(),
                json!([wanted, self.counts.then_some(expected.len()), has_more]).to_string(),
                "ids, total and hasMore from row {start}: {context}, {self:?}\n{options:?}"
            );
            if !(self.walks && has_more) {
                return;
            }
            (start, position) = (start + self.top, ("$skiptoken", reply.text("/nextCursor")));
        }
    }
}
