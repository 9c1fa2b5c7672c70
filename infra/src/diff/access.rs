//! Who may do what: grants, API users, identity providers and webhooks.

use portico_model::{ApiUser, App, Entity, Expr, Grant, IdentityProvider, Operation, Webhook};

use super::Diff;
use super::entities::present_name;

impl Diff<'_> {
    pub(super) fn access(&mut self) {
        let (old, new) = (self.old, self.new);
        for before in old.stored_entities() {
            if let Some(after) = present_entity(new, &before.name) {
                self.place = format!("security {}", after.name);
                self.grants(before, after);
            }
        }
        for (name, before) in &old.api_users {
            self.place = format!("apiuser {name}");
            self.user(before, new.api_users.get(name));
        }
        for (name, before) in &old.identities {
            self.place = format!("identity {name}");
            self.offers(&admitted(before), &new.identities.get(name).map(admitted).unwrap_or_default());
        }
        for (name, before) in &old.webhooks {
            self.place = format!("webhook {name}");
            self.offers(&sent(before), &new.webhooks.get(name).map(sent).unwrap_or_default());
        }
        for name in new.webhooks.keys().filter(|name| !old.webhooks.contains_key(*name)) {
            self.place = format!("webhook {name}");
            self.notes("it is added".to_owned());
        }
    }

    fn grants(&mut self, old: &Entity, new: &Entity) {
        let before: Vec<_> = old.grants.iter().map(|grant| in_present_names(self.new, new, grant)).collect();
        // Concealing a property that is new takes nothing away.
        let was_there = |name: &String| old.properties.iter().any(|it| present_name(new, &it.name) == name);
        let after: Vec<_> = new.grants.iter().map(|grant| restricted_to(grant, was_there)).collect();
        let before: Vec<_> =
            before.iter().map(|grant| restricted_to(grant, |name| new.property(name).is_some())).collect();
        for (role, operation) in uncovered(&before, &after) {
            self.breaks(format!("{role} may {} less than before, or under another rule", operation.as_str()));
        }
        for (role, operation) in uncovered(&after, &before) {
            self.notes(format!("{role} may {} what it could not before", operation.as_str()));
        }
    }

    fn user(&mut self, old: &ApiUser, new: Option<&ApiUser>) {
        let Some(new) = new else { return self.breaks("it is removed".to_owned()) };
        let (old_app, new_app) = (self.old, self.new);
        let rights = |app: &App, user: &ApiUser| -> Vec<_> {
            let apis = user.apis.iter().filter_map(|name| app.apis.get(name));
            // The removal of an API is judged where the API is.
            let apis = apis.filter(|api| new_app.api_at(api.major(), &api.route).is_some());
            let roles = user.roles.iter().map(|role| format!("the role {role}"));
            apis.map(|api| format!("access to {}", api.path())).chain(roles).collect()
        };
        self.offers(&rights(old_app, old), &rights(new_app, new));
        if old.rate_limit != new.rate_limit {
            let is_enforced =
                new.apis.iter().filter_map(|name| new_app.apis.get(name)).any(|api| api.enforce_rate_limits);
            let is_lower = new.rate_limit.unwrap_or(u32::MAX) < old.rate_limit.unwrap_or(u32::MAX);
            self.report(
                is_enforced && is_lower,
                format!("its rate limit {}", if is_lower { "falls" } else { "rises" }),
            );
        }
    }
}

fn present_entity<'a>(app: &'a App, name: &str) -> Option<&'a Entity> {
    app.entities.get(name).or_else(|| app.entities.values().find(|entity| entity.was.as_deref() == Some(name)))
}

fn in_present_names(app: &App, entity: &Entity, grant: &Grant) -> Grant {
    fn rename(app: &App, expr: &mut Expr) {
        if let Expr::Field { entity, property, .. } = expr
            && let Some(present) = present_entity(app, entity)
        {
            (*entity, *property) = (present.name.clone(), present_name(present, property).to_owned());
        }
        expr.children_mut().into_iter().for_each(|child| rename(app, child));
    }
    let mut grant = grant.clone();
    grant.rule.iter_mut().for_each(|rule| rename(app, rule));
    for name in grant.hide.iter_mut().chain(&mut grant.mask).chain(&mut grant.readonly) {
        *name = present_name(entity, name).to_owned();
    }
    grant
}

fn restricted_to(grant: &Grant, is_kept: impl Fn(&String) -> bool) -> Grant {
    let mut grant = grant.clone();
    [&mut grant.hide, &mut grant.mask, &mut grant.readonly].into_iter().for_each(|names| names.retain(&is_kept));
    grant
}

/// What a role may do under one of `these` that none of `others` plainly allows too.
fn uncovered<'g>(these: &'g [Grant], others: &[Grant]) -> Vec<(&'g String, Operation)> {
    let mut found = Vec::new();
    for grant in these {
        for (role, operation) in grant.roles.iter().flat_map(|role| grant.operations.iter().map(move |it| (role, *it)))
        {
            let covers = |other: &Grant| {
                let is_write = matches!(operation, Operation::Create | Operation::Patch);
                other.roles.contains(role)
                    && other.operations.contains(&operation)
                    && (other.rule.is_none() || other.rule == grant.rule)
                    && (other.via.is_empty()
                        || !grant.via.is_empty() && grant.via.iter().all(|it| other.via.contains(it)))
                    && (operation == Operation::Delete || conceals_no_more(other, grant))
                    && (!is_write || other.readonly.iter().all(|it| grant.readonly.contains(it) || grant.conceals(it)))
            };
            if !others.iter().any(covers) {
                found.push((role, operation));
            }
        }
    }
    found
}

fn conceals_no_more(grant: &Grant, than: &Grant) -> bool {
    grant.hide.iter().all(|name| than.hide.contains(name)) && grant.mask.iter().all(|name| than.conceals(name))
}

fn admitted(provider: &IdentityProvider) -> Vec<String> {
    let claim = provider.roles_claim.as_deref().unwrap_or("roles");
    let roles = provider.role_map.iter().map(|(value, role)| format!("the role {role} for {claim} {value:?}"));
    roles.chain([format!("the issuer {}", provider.issuer), format!("the audience {}", provider.audience)]).collect()
}

/// The URL is left out, since it can hold a secret.
fn sent(webhook: &Webhook) -> Vec<String> {
    let events = webhook.events.iter().map(|(entity, kind)| format!("the event {entity}.{}", kind.as_str()));
    events
        .chain([format!("the view of {}", webhook.user), format!("signing with @secret.{}", webhook.secret)])
        .collect()
}
