//! A curl command that works when it is pasted.

use anyhow::Result;
use portico_core::Service;
use portico_model::{ApiConfiguration, ApiUser, App, Operation};

use crate::keys;

struct Suggestion<'a> {
    user: &'a ApiUser,
    api: &'a ApiConfiguration,
    /// An entity that the user may list.
    entity: Option<&'a str>,
}

/// The command, with a comment after it if it needs something first.
pub async fn command(service: &Service, app: &App, origin: &str) -> Result<String> {
    let mut fallback = None;
    for Suggestion { user, api, entity } in suggestions(app) {
        let Some(key) = keys::working_key(service, &app.id, &user.name).await? else { continue };
        let resource = entity.map_or("openapi.json".to_owned(), |entity| format!("entities/{entity}"));
        let curl = |key: &str| format!("curl -H \"X-API-Key: {key}\" {origin}/rest/{}/{resource}", api.path());
        match keys::variable_holding(user, &key.value) {
            Some(variable) => return Ok(curl(&format!("${variable}"))),
            None if key.generated => return Ok(curl(&key.value)),
            None => {
                let variable = keys::variable(&user.key);
                fallback.get_or_insert(format!("{}  # set {variable} first", curl(&format!("${variable}"))));
            }
        }
    }
    Ok(fallback.unwrap_or_else(|| format!("curl {origin}/health")))
}

/// Best first: records before a document, and a current API before a deprecated one.
fn suggestions(app: &App) -> Vec<Suggestion<'_>> {
    let mut suggestions = Vec::new();
    for user in app.api_users.values() {
        let apis = user.apis.iter().filter_map(|name| app.apis.get(name)).filter(|api| api.auth.api_key);
        suggestions.extend(apis.map(|api| Suggestion { user, api, entity: readable(app, api, user) }));
    }
    suggestions.sort_by_key(|it| (it.entity.is_none(), it.api.deprecated.is_some(), &it.api.name));
    suggestions
}

fn readable<'a>(app: &App, api: &'a ApiConfiguration, user: &ApiUser) -> Option<&'a str> {
    let may_read = |entity: &&str| {
        app.entities.get(entity).into_iter().flat_map(|entity| &entity.grants).any(|grant| {
            grant.via.is_empty()
                && grant.operations.contains(&Operation::Read)
                && grant.roles.iter().any(|role| user.roles.contains(role))
        })
    };
    let exposed = api.exposures.iter().filter(|exposure| exposure.allows(Operation::Read));
    exposed.map(|exposure| exposure.entity.as_str()).find(may_read)
}
