//! An application's keys, described without their values.

use anyhow::Result;
use portico_core::Service;
use portico_core::auth::key_hash;
use portico_model::App;

use super::slots::{Key, Position};
use super::state::{self, UserKeys};

pub struct ListedKey {
    pub user: String,
    pub position: Position,
    pub state: &'static str,
    pub secret: Option<String>,
}

/// Both slots of each declared user, and the keys that removed users have left behind.
pub async fn list(service: &Service, app: &App) -> Result<Vec<ListedKey>> {
    let store = &service.metadata.store;
    let mut users = state::users(store, &app.id).await?;
    users.extend(app.api_users.keys().cloned());
    let mut listed = Vec::new();
    for user in users {
        let slots = UserKeys::load(store, &app.id, &user).await?.slots;
        for position in Position::BOTH {
            let key = slots.at(position);
            let state = match (key, app.api_users.contains_key(&user)) {
                (None, false) => continue,
                (None, true) => "empty",
                (Some(_), false) => "user-removed",
                (Some(key), true) if is_in_its_secret(service, &app.id, key).await? => "active",
                (Some(_), true) => "secret-changed",
            };
            listed.push(ListedKey { user: user.clone(), position, state, secret: key.map(|key| key.secret.clone()) });
        }
    }
    Ok(listed)
}

async fn is_in_its_secret(service: &Service, app_id: &str, key: &Key) -> Result<bool> {
    Ok(service.vault.get(&key.secret).await?.is_some_and(|value| key_hash(&value, app_id) == key.hash))
}
