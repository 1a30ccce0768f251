//! The OpenAPI document, its explorer, and the other routes that need no key.

use std::collections::BTreeSet;

use crate::support::*;

async fn served() -> Value {
    Server::shared().await.anonymous().get("/openapi.json").await.ok()
}

#[tokio::test]
async fn the_committed_document_is_the_printed_and_the_served_one() {
    let printed = run(basalt().arg("openapi")).await.ok();
    let committed = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/openapi.json"));
    assert!(
        committed.is_ok_and(|committed| committed == printed),
        "openapi.json is stale: run `cargo run -- openapi > openapi.json`"
    );
    let printed: Value = serde_json::from_str(&printed).unwrap();
    assert!(served().await["paths"] == printed["paths"], "the served document differs");
}

#[tokio::test]
async fn every_operation_has_its_own_id_a_summary_and_its_errors() {
    let document = served().await;
    let mut ids = BTreeSet::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let route = format!("{method} {path}");
            assert!(ids.insert(operation["operationId"].text()), "{route} repeats an id");
            assert!(operation["summary"].is_string(), "{route} has no summary");
            if path.starts_with("/v1/") || path.starts_with("/admin/") {
                let documented = |status| operation["responses"].get(status).is_some();
                assert!(documented("401"), "{route} lacks its 401");
                assert!(documented("404") || !path.contains('{'), "{route} lacks its 404");
                let has_body = operation.get("requestBody").is_some();
                assert!(documented("400") || !has_body, "{route} lacks its 400");
            }
        }
    }
    assert!(ids.len() > 50, "only {} operations", ids.len());
}

#[tokio::test]
async fn every_reference_in_the_document_resolves() {
    let document = served().await;
    let text = document.to_string();
    let targets: Vec<&str> = text.split(r##""$ref":"#"##).skip(1).collect();
    assert!(!targets.is_empty());
    for target in targets {
        let pointer = target.split('"').next().unwrap();
        assert!(document.pointer(pointer).is_some(), "{pointer} is not defined");
    }
}

#[tokio::test]
async fn a_new_records_schema_requires_what_the_server_does() {
    let (document, merchant) = (served().await, Merchant::new().await);
    for (path, required) in [
        ("/v1/plans", json!(["name", "period_amount", "billing_interval"])),
        ("/v1/sdk/products", json!(["name"])),
        ("/v1/sdk/customers", json!(["email"])),
    ] {
        let body = &document["paths"][path]["post"]["requestBody"]["content"]["application/json"];
        let schema = document.pointer(&body["schema"]["$ref"].text()[1..]).unwrap();
        assert_eq!(schema["required"], required, "{path}");
        let names: Vec<String> = required.items().iter().map(|name| name.text()).collect();
        let least: Value = names.iter().map(|it| (it, schema["examples"][0][it].clone())).collect();
        for name in &names {
            assert!(schema["properties"][name]["$ref"].is_string(), "{name} may be null");
            let mut lacking = least.clone();
            lacking[name] = Value::Null;
            assert_eq!(merchant.post(path, lacking).await.status, 400, "{path} without {name}");
        }
        assert!(merchant.post(path, least).await.status < 300, "{path}");
    }
}

#[tokio::test]
async fn the_explorer_loads_nothing_from_outside() {
    let anonymous = Server::shared().await.anonymous();
    let mut page = anonymous.get("/docs").await;
    if let Some(location) = page.header("location") {
        assert!(location.starts_with("/docs"), "{location}");
        page = anonymous.get(location).await;
    }
    assert_eq!(page.status, 200);
    let links = page.text.split("src=\"").skip(1).chain(page.text.split("href=\"").skip(1));
    let mut assets = String::new();
    for link in links.map(|rest| rest.split('"').next().unwrap()) {
        assert!(!link.contains("//"), "{link} is outside");
        let path = if link.starts_with('/') { link.to_owned() } else { format!("/docs/{link}") };
        let asset = anonymous.get(&path).await;
        assert_eq!(asset.status, 200, "{path}");
        assets += &asset.text;
    }
    assert!(assets.contains("\"/openapi.json\""), "it does not show the document");
    assert!(assets.contains(r#""validatorUrl": "none""#), "it may call an outside validator");
}

#[tokio::test]
async fn health_and_readiness_need_no_key() {
    let anonymous = Server::shared().await.anonymous();
    anonymous.get("/healthz").await.ok();
    anonymous.get("/readyz").await.ok();
}
