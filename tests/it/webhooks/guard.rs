//! Deliveries go to public addresses only. Nothing here names any address but loopback.

use super::receiver::{Answer, Endpoint, Receiver};
use crate::support::*;

#[tokio::test]
async fn by_default_loopback_is_neither_accepted_nor_dialled() {
    let mut allowing = Server::own(&["--allow-private-webhooks"]).await;
    let (merchant, receiver) = (allowing.merchant().await, Receiver::start().await);
    let urls = ["127.0.0.1", "localhost", "2130706433"]
        .map(|host| receiver.url.replace("127.0.0.1", host));
    let mut ids = Vec::new();
    for url in &urls {
        let made = merchant.post("/v1/webhooks", json!({"name": "A", "url": url})).await.ok();
        ids.push(made["webhook_id"].text());
    }
    allowing.stop().await;

    let guarded = allowing.database.serve(&[]).await;
    let merchant = merchant.via(&guarded);
    merchant.post("/v1/customers", json!({})).await.ok();
    for (id, url) in ids.iter().zip(&urls) {
        let path = format!("/v1/webhooks/{id}");
        let attempt =
            async || merchant.list(&format!("{path}/deliveries")).await[0]["attempts"][0].clone();
        eventually("it is attempted", async || !attempt().await.is_null()).await;
        attempt().await.has(json!({"status_code": null, "error": "the address is not public"}));

        merchant.patch(&path, json!({"url": url})).await.invalid("url");
        merchant.post("/v1/webhooks", json!({"name": "A", "url": url})).await.invalid("url");
    }
    assert!(receiver.received().is_empty());
}

#[tokio::test]
async fn a_redirect_is_a_failure_and_a_proxy_is_not_used() {
    let (elsewhere, proxy) = (Receiver::start().await, Receiver::start().await);
    let env = [
        ("http_proxy", proxy.url.as_str()),
        ("HTTP_PROXY", &proxy.url),
        ("no_proxy", ""),
        ("NO_PROXY", ""),
    ];
    let server = Database::new().await.serve_with(&["--allow-private-webhooks"], &env).await;
    let merchant = server.merchant().await;
    let endpoint = Endpoint::of(&merchant, json!({})).await;
    endpoint.always(Answer::RedirectTo(elsewhere.url.clone()));
    merchant.post("/v1/customers", json!({})).await.ok();

    let delivery = &endpoint.attempted().await[0];
    assert_eq!(
        (&delivery["status"], &delivery["attempts"][0]["status_code"]),
        (&json!("pending"), &json!(307))
    );
    assert!(elsewhere.received().is_empty() && proxy.received().is_empty());
}
