//! A merchant's secret keys.

use crate::support::*;

fn path(key: &Value) -> String {
    format!("/v1/secret_keys/{}", key["secret_key_id"].text())
}

fn create(merchant: &Merchant) -> Call {
    merchant.post("/v1/secret_keys", json!({"name": "spare"}))
}

#[tokio::test]
async fn a_key_is_shown_once_and_then_only_by_its_last_four_characters() {
    let shop = Merchant::new().await;
    shop.post("/v1/secret_keys", json!({})).await.invalid("name");
    let made = create(&shop).await.ok();
    let secret = made["secret_key"].text();
    assert!(secret.starts_with("aks_test_") && secret.len() >= 40, "{secret}");

    let listed = shop.with_key(&secret).list("/v1/secret_keys").await;
    listed[0].has(json!({
        "secret_key_id": made["secret_key_id"],
        "name": "spare",
        "secret_key_hint": secret[secret.len() - 4..],
        "created_at": made["created_at"],
    }));
    assert!(!listed.to_string().contains("aks_test_"));
}

#[tokio::test]
async fn a_revoked_key_stops_working_on_every_server() {
    let first = Server::own(&[]).await;
    let second = first.database.serve(&[]).await;
    let shop = first.merchant().await;
    let made = create(&shop).await.ok();
    let clients = [&first, &second].map(|s| s.anonymous().with_key(&made["secret_key"].text()));
    for client in &clients {
        client.get("/v1/plans").await.ok();
    }
    let answer = shop.delete(&path(&made)).await.ok();
    assert_eq!(answer, json!({"id": made["secret_key_id"], "deleted": true}));
    for client in &clients {
        eventually("the key is refused", async || client.get("/v1/plans").await.status == 401)
            .await;
    }
    shop.delete(&path(&made)).await.error(404);
    assert_eq!(shop.list("/v1/secret_keys").await.items().len(), 1);
}

#[tokio::test]
async fn the_last_key_cannot_be_revoked_even_by_two_calls_at_once() {
    let shop = Merchant::new().await;
    let own = shop.list("/v1/secret_keys").await[0].clone();
    shop.delete(&path(&own)).await.error(409);

    let spare = create(&shop).await.ok();
    let replies = join_all([&own, &spare].map(|key| shop.delete(&path(key)).into_future())).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 200).count(), 1, "{replies:?}");
}

#[tokio::test]
async fn a_merchant_has_at_most_a_hundred_keys() {
    let shop = Merchant::new().await;
    let replies = join_all((0..105).map(|_| create(&shop).into_future())).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 409).count(), 6);
    assert_eq!(shop.list("/v1/secret_keys").await.items().len(), 100);
}
