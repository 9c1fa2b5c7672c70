//! The specification, a module for each of its sections, and the points that the design settles where it is silent.

mod api_blocks;
mod api_users;
mod authentication;
mod choices;
mod compiler;
mod crud;
mod deprecation;
mod edges;
mod endpoints;
mod errors;
mod expand;
mod filter;
mod metadata;
mod openapi;
mod paging;
mod production;
mod security;
mod snippets;
mod urls;
mod validation;

use crate::support::*;

/// The lab, and a caller who may do everything in it.
fn lab() -> (Server, Client) {
    let server = Server::start(LAB);
    let robot = server.user("Robot", "v1/lab");
    (server, robot)
}

/// The store, and a caller who may do everything in `v1/orders`.
fn store_with_manager() -> (Server, Client) {
    let server = Server::start(&store());
    let manager = server.person("manager", &["OrderManager", "ApiConsumer"], "v1/orders");
    (server, manager)
}

/// The library with five books, and its librarian. Book 4 alone is not public.
fn library() -> (Server, Client) {
    let server = Server::start(LIBRARY);
    let desk = server.user("Desk", "v1/library");
    let records: Value = serde_json::from_str(include_str!("../fixtures/library.json")).unwrap();
    for (entity, records) in records.as_object().unwrap() {
        for record in records.as_array().unwrap() {
            desk.post(&format!("entities/{entity}"), record.clone()).status(201);
        }
    }
    (server, desk)
}
