//! "Metadata Entities", read from the table that `apply` wrote.

use aws_lc_rs::hmac;

use crate::support::*;

/// HMAC-SHA256 with the API key as its key and the application's id as its message, in hexadecimal.
pub fn hmac(key: &str, app: &str) -> String {
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes()), app.as_bytes());
    tag.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// An attribute in DynamoDB's JSON, as plain JSON.
fn plain(attribute: &Value) -> Value {
    let (ty, value) = attribute.as_object().unwrap().iter().next().unwrap();
    match ty.as_str() {
        "NULL" => Value::Null,
        "N" => decimal(value.as_str().unwrap()),
        "L" => value.as_array().unwrap().iter().map(plain).collect(),
        _ => value.clone(),
    }
}

/// The store's metadata entities, by `{Kind}#{name}`.
struct Catalog(Value);

impl Catalog {
    fn of_store() -> Self {
        let proxy = Proxy::start();
        drop(Dev::new(&store()).through(&proxy).start());
        let items = proxy.items();
        let entity = |item: &Value| {
            let revision = item["pk"]["S"].as_str()?.strip_prefix("catalog#store#")?;
            assert_json(&json!(revision), json!(UUID));
            let fields = item.as_object()?.iter().filter(|(name, _)| name.starts_with(char::is_uppercase));
            Some((
                item["sk"]["S"].as_str()?.to_owned(),
                fields.map(|(name, value)| (name, plain(value))).collect::<Value>(),
            ))
        };
        Self(items.iter().filter_map(entity).collect())
    }

    fn names(&self, kind: &str) -> Vec<&str> {
        keys(&self.0).into_iter().filter_map(|key| key.strip_prefix(kind)?.strip_prefix('#')).collect()
    }

    #[track_caller]
    fn has(&self, key: &str, fields: Value) {
        let stored = keys(&fields).into_iter().map(|name| (name, self.0[key][name].clone())).collect();
        assert_json(&stored, fields);
    }
}

#[test]
fn each_api_endpoint_parameter_and_exposure_is_stored() {
    let catalog = Catalog::of_store();
    assert_eq!(catalog.names("ApiConfiguration"), ["InventoryApi", "OrderApiLegacy", "OrderApiV1", "OrderApiV2"]);
    let v2 = json!({
        "ApiName": "OrderApiV2", "Route": "orders", "Version": "2.0", "Description": "v2: expanded line item model",
        "AllowApiKey": true, "AllowBearer": false, "Deprecated": false, "ExposeAll": false,
    });
    catalog.has("ApiConfiguration#OrderApiV2", v2);
    catalog.has(
        "ApiConfiguration#OrderApiLegacy",
        json!({"Deprecated": true, "Sunset": "2027-01-01", "AllowBearer": true}),
    );

    let endpoints =
        ["OrderApiV1.CancelOrder", "OrderApiV1.CreateOrder", "OrderApiV1.GetOrderStatus", "OrderApiV2.CreateOrder"];
    assert_eq!(catalog.names("ApiEndpoint"), endpoints);
    let create = json!({
        "Method": "POST", "Path": "/orders", "Summary": "Create a new order", "Tags": ["Orders"], "SuccessStatus": 201,
        "Function": "CreateOrderFunctionV2",
    });
    catalog.has("ApiEndpoint#OrderApiV2.CreateOrder", create);

    assert_eq!(catalog.names("ApiEndpointPathParam").len(), 2);
    catalog
        .has("ApiEndpointPathParam#OrderApiV1.CancelOrder.OrderId", json!({"Name": "orderId", "Property": "OrderId"}));

    assert_eq!(catalog.names("ApiCrudExposure").len(), 6);
    for (entity, create, change) in [("Order", true, true), ("Invoice", true, false), ("Customer", false, false)] {
        let allowed = json!({"AllowRead": true, "AllowCreate": create, "AllowPatch": change, "AllowDelete": change});
        catalog.has(&format!("ApiCrudExposure#OrderApiV1.{entity}"), allowed);
    }
}

#[test]
fn each_api_user_is_stored_with_its_apis_its_application_user_and_its_roles() {
    let catalog = Catalog::of_store();
    assert_eq!(catalog.names("ApiUser"), ["MobileApp", "WebhookService"]);
    let apis = ["MobileApp.InventoryApi", "MobileApp.OrderApiV2", "WebhookService.OrderApiV1"];
    assert_eq!(catalog.names("ApiUserApi"), apis);
    let roles = ["MobileApp.ApiConsumer", "MobileApp.OrderManager", "WebhookService.ApiConsumer"];
    assert_eq!(catalog.names("UserRole"), roles);

    let user = &catalog.0["ApplicationUser#MobileApp"];
    let email = "apiuser.MobileApp@system.store.internal";
    assert_json(user, json!({"Id": UUID, "Email": email, "DisplayName": "Mobile application"}));
    catalog.has("ApiUser#MobileApp", json!({"RateLimit": 1000, "ApplicationUser": user["Id"]}));
    catalog.has("UserRole#MobileApp.OrderManager", json!({"User": user["Id"], "Role": "OrderManager"}));
}

#[test]
fn every_key_is_indexed_by_its_hmac_and_dynamodb_never_sees_the_key() {
    let proxy = Proxy::start();
    let calls = proxy.record(|| drop(Dev::new(&store()).through(&proxy).start()));
    let items = proxy.items();
    for (secret, user) in
        [("WebhookApiKey", "WebhookService"), ("MobileApiKey", "MobileApp"), ("MobileApiKeyRotation", "MobileApp")]
    {
        let (key, hash) = (key(secret), hmac(&key(secret), "store"));
        let indexed = items.iter().filter(|item| item["pk"].to_string().contains(&hash));
        assert_eq!(indexed.map(|item| plain(&item["apiUser"])).collect::<Vec<_>>(), [user]);

        let carriers = calls.iter().map(|(call, _)| call).filter(|call| call.request.to_string().contains(&key));
        let carriers: Vec<_> = carriers.map(|call| &call.operation).collect();
        assert!(!carriers.is_empty() && carriers.iter().all(|name| name.contains("Secret")), "{carriers:?}");
    }
}
