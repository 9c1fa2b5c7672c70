//! Tokens from an identity provider.

use portico_core::auth::hmac;

use super::issuer::{Issuer, Key, jwt, now};
use super::{STAFF, holder, source, start};
use crate::support::{Server, Value, edit, eventually, json};

#[test]
fn rs256_and_es256_tokens_work_across_a_rollover() {
    let (issuer, server) = start();
    let me = |key: &Key| holder(&server, &key.sign(&issuer.claims(json!({})))).get("$me");
    let (old, new) = ([Key::rsa("r1"), Key::ec("e1")], [Key::rsa("r2"), Key::ec("e2")]);
    issuer.publish(&[&old[0], &old[1]]);
    issuer.state().keys.insert(0, json!({"kty": "unheard-of"}));
    let id = me(&old[0]).status(200).text("/id");
    me(&old[1]).status(200).at("/id", json!(id));
    assert_eq!(issuer.state().requests, 2, "one discovery and one key set");

    issuer.publish(&[&new[0], &new[1]]);
    eventually("the new keys", || me(&new[0]).json.get("id").cloned());
    for (old, new) in old.iter().zip(&new) {
        me(new).status(200).at("/id", json!(id));
        me(old).status(401);
    }
}

#[test]
fn bad_tokens_are_refused() {
    let (issuer, server) = start();
    let (key, curve, mut for_encryption) = (Key::rsa("r"), Key::ec("e"), Key::ec("x"));
    for_encryption.jwk["use"] = json!("enc");
    issuer.publish(&[&key, &curve, &for_encryption]);
    let with = |changes: Value| key.sign(&issuer.claims(changes));
    let good = issuer.claims(json!({}));
    let keyed_with = |secret: &[u8]| jwt(&json!({"alg": "HS256", "kid": "r"}), &good, |text| hmac(secret, text).into());
    for (what, token) in [
        ("expired", with(json!({"exp": now() - 120}))),
        ("endless", with(json!({"exp": null}))),
        ("not yet valid", with(json!({"nbf": now() + 300}))),
        ("another audience", with(json!({"aud": "other-api"}))),
        ("no audience", with(json!({"aud": null}))),
        ("another issuer", with(json!({"iss": format!("{}/other", issuer.url)}))),
        ("no subject", with(json!({"sub": null}))),
        ("an empty subject", with(json!({"sub": ""}))),
        ("unsigned", jwt(&json!({"alg": "none", "kid": "r"}), &good, |_| Vec::new())),
        ("no signature", jwt(&json!({"alg": "RS256", "kid": "r"}), &good, |_| Vec::new())),
        ("HS256 with the public key", keyed_with(&key.public)),
        ("HS256 with the JWK", keyed_with(key.jwk.to_string().as_bytes())),
        ("not the key's algorithm", key.sign_as(&json!({"alg": "PS256", "kid": "r"}), &good)),
        ("not the key's type", curve.sign_as(&json!({"alg": "ES256", "kid": "r"}), &good)),
        ("a critical extension", key.sign_as(&json!({"alg": "RS256", "kid": "r", "crit": ["x"], "x": 1}), &good)),
        ("a stranger's key", Key::ec("e").sign(&good)),
        ("an encryption key", for_encryption.sign(&good)),
    ] {
        assert_eq!(holder(&server, &token).get("$me").json["error"]["code"], "UNAUTHORIZED", "{what}");
        assert!(!server.log().contains(&token));
    }
    let valid = holder(&server, &with(json!({"aud": ["other-api", "desk-api"], "nbf": now()})));
    valid.get("$me").status(200).at("/apis", json!([{"name": "Staff", "path": "/rest/v1/staff"}]));
    valid.api("v1/machines").get("$me").status(401);
}

#[test]
fn claims_become_the_current_user() {
    let (issuer, server) = start();
    let key = issuer.new_key();
    let person = |claims: Value| holder(&server, &key.sign(&issuer.claims(claims)));
    let chief = person(json!({"groups": ["chiefs", "Clerk"], "email": "u1@example.com", "name": "One"}));
    let expected = json!({"roles": ["Chief"], "email": "u1@example.com", "displayName": "One", "provider": "Company"});
    chief.get("$me").status(200).has(expected);
    chief.create("Note", json!({"team": "red"}));
    chief.create("Note", json!({"team": "blue"}));
    person(json!({"groups": "front desk", "team": "red"})).list("Note", "").lists("team", json!(["red"]));
    person(json!({"groups": "not chiefs", "roles": ["chiefs"]})).list("Note", "").status(403);

    for (flag, email) in
        [(json!(true), json!("u1@example.com")), (json!(false), json!(null)), (json!("false"), json!(null))]
    {
        person(json!({"email": "u1@example.com", "email_verified": flag})).get("$me").status(200).at("/email", email);
    }
    let namesakes = [person(json!({"sub": "Robot"})), server.person("Robot", &[], STAFF), server.user("Robot", STAFF)];
    let [a, b, c] = namesakes.map(|caller| caller.get("$me").text("/id"));
    assert!(a != b && b != c && a != c);
}

#[test]
fn a_jwks_setting_needs_no_discovery() {
    let issuer = Issuer::start();
    issuer.state().discovery = json!({});
    let setting = format!("  jwks: \"{}/keys\"\n  rolesClaim:", issuer.url);
    let server = Server::start(&edit(&source(&issuer), "  rolesClaim:", &setting));
    holder(&server, &issuer.new_key().sign(&issuer.claims(json!({})))).get("$me").status(200);
    assert_eq!(issuer.state().requests, 1);
}

#[test]
fn a_doubtful_provider_is_not_believed_and_the_log_says_why() {
    for (member, path, cause) in [
        ("issuer", "other", "names another issuer"),
        ("jwks_uri", "moved", "answered 307"),
        ("jwks_uri", "huge", "is longer than"),
    ] {
        let (issuer, server) = start();
        issuer.state().discovery[member] = json!(format!("{}/{path}", issuer.url));
        holder(&server, &issuer.new_key().sign(&issuer.claims(json!({})))).get("$me").status(401);
        assert!(server.log().contains(cause), "{cause}");
    }
}
