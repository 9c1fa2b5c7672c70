//! An HTTP client for one caller and one API.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use serde_json::Value;

use super::{HTTP, RUNTIME, Reply};

/// A path is taken below the API, or from the server's root if it starts with `/`.
#[derive(Clone)]
pub struct Client {
    origin: String,
    base: String,
    headers: HeaderMap,
}

impl Client {
    pub(super) fn new(origin: &str, api: &str) -> Self {
        Self { origin: origin.to_owned(), base: String::new(), headers: HeaderMap::new() }.api(api)
    }

    /// The same caller at another API: `v2/orders`, or a whole path from the root.
    pub fn api(&self, api: &str) -> Self {
        let base = if api.starts_with('/') { api.to_owned() } else { format!("/rest/{api}") };
        Self { base, ..self.clone() }
    }

    pub fn header(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.insert(name.parse::<HeaderName>().unwrap(), HeaderValue::from_bytes(value.as_bytes()).unwrap());
        client
    }

    pub fn key(&self, key: &str) -> Self {
        self.header("X-API-Key", key)
    }

    pub fn bearer(&self, token: &str) -> Self {
        self.header("Authorization", &format!("Bearer {token}"))
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, "")
    }

    pub fn post(&self, path: &str, body: Value) -> Reply {
        self.send("POST", path, &body.to_string())
    }

    pub fn patch(&self, path: &str, body: Value) -> Reply {
        self.send("PATCH", path, &body.to_string())
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, "")
    }

    /// Creates a record and returns its id.
    #[track_caller]
    pub fn create(&self, entity: &str, body: Value) -> String {
        self.post(&format!("entities/{entity}"), body).status(201).text("/id")
    }

    /// Lists an entity, with `options` sent as they are written.
    pub fn list(&self, entity: &str, options: &str) -> Reply {
        self.get(format!("entities/{entity}?{options}").trim_end_matches('?'))
    }

    pub fn filter(&self, entity: &str, filter: &str) -> Reply {
        self.list(entity, &format!("$filter={}", utf8_percent_encode(filter, NON_ALPHANUMERIC)))
    }

    /// Runs `act`, and checks that the caller sees the same records of `entities` afterwards.
    #[track_caller]
    pub fn sees_no_change(&self, entities: &[&str], act: impl FnOnce()) {
        let read = || entities.iter().map(|entity| self.list(entity, "$top=1000").status(200).json).collect::<Vec<_>>();
        let before = read();
        act();
        assert_eq!(read(), before, "the records changed");
    }

    /// Sends `body` as it is: as JSON, unless it is empty or the client has another `Content-Type`.
    pub fn send(&self, method: &str, path: &str, body: &(impl AsRef<[u8]> + ?Sized)) -> Reply {
        self.try_send(method, path, body).unwrap_or_else(|error| panic!("{method} {path}: {error:?}"))
    }

    /// For a server that may be gone.
    pub fn try_send(&self, method: &str, path: &str, body: &(impl AsRef<[u8]> + ?Sized)) -> reqwest::Result<Reply> {
        let body = body.as_ref();
        let path = if path.starts_with('/') { path.to_owned() } else { format!("{}/{path}", self.base) };
        let mut request = HTTP.request(method.parse().unwrap(), format!("{}{path}", self.origin));
        if !body.is_empty() {
            request = request.header("Content-Type", "application/json").body(body.to_owned());
        }
        RUNTIME.block_on(async {
            let response = request.headers(self.headers.clone()).send().await?;
            let (status, headers) = (response.status().as_u16(), response.headers().clone());
            Ok(Reply::new(format!("{method} {path}"), status, headers, response.bytes().await?.to_vec()))
        })
    }
}
