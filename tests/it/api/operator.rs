//! The routes of whoever runs the server.

use crate::support::*;

async fn edit(merchant: &Merchant, fields: Value) -> Reply {
    let admin = merchant.with_key(ADMIN_TOKEN);
    admin.patch(&format!("/admin/merchants/{}", merchant.id), fields).await
}

#[tokio::test]
async fn only_the_admin_token_opens_them() {
    let (server, shop) = (Server::shared().await, Merchant::new().await);
    let own = format!("/admin/merchants/{}", shop.id);
    for client in [server.anonymous(), shop.with_key(&shop.key), shop.with_key(&ADMIN_TOKEN[1..])] {
        for call in [
            client.get("/admin/merchants"),
            client.post("/admin/merchants", json!({"name": "Acme", "mode": "sandbox"})),
            client.patch(&own, json!({"suspended": true})),
            client.post(&format!("{own}/keys"), json!({})),
        ] {
            call.await.error(401);
        }
    }
}

#[tokio::test]
async fn merchants_are_created_listed_renamed_and_given_keys() {
    let (server, shop) = (Server::shared().await, Shop::open().await);
    let admin = server.admin();
    admin.post("/admin/merchants", json!({"name": "Acme", "mode": "real"})).await.invalid("mode");
    admin.post("/admin/merchants", json!({"mode": "live"})).await.invalid("name");
    admin.post("/admin/merchants/unknown/keys", json!({})).await.error(404);

    edit(&shop, json!({"name": "Renamed"})).await.ok();
    let listed = admin.list("/admin/merchants").await;
    let mine = listed.items().iter().find(|merchant| merchant["merchant_id"] == shop.id).unwrap();
    mine.has(json!({"name": "Renamed", "mode": "sandbox", "suspended": false}));
    assert!(!listed.to_string().contains("aks_"));

    let key = admin.post(&format!("/admin/merchants/{}/keys", shop.id), json!({})).await.ok();
    let meters = shop.with_key(&key["secret_key"].text()).list("/v1/meters").await;
    assert_eq!(meters.each("meter_id"), [shop.meter_id]);
}

#[tokio::test]
async fn a_suspended_merchants_keys_get_403_until_it_is_restored() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    edit(&shop, json!({"suspended": true})).await.ok();
    eventually("it is suspended", async || shop.get("/v1/plans").await.status == 403).await;
    pat.spend("1").await.error(403);
    edit(&shop, json!({"suspended": false})).await.ok();
    eventually("it is restored", async || shop.get("/v1/plans").await.status == 200).await;
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn calls_beyond_a_merchants_rate_limit_get_429_and_others_are_unaffected() {
    let (shop, other) = (Merchant::new().await, Merchant::new().await);
    let burst = async |merchant: &Merchant| {
        let replies = join_all((0..20).map(|_| merchant.get("/v1/plans").into_future())).await;
        replies.into_iter().find(|reply| reply.status != 200)
    };
    edit(&shop, json!({"rate_limit": 0})).await.invalid("rate_limit");
    edit(&shop, json!({"rate_limit": 2})).await.ok();
    eventually("it is limited", async || {
        let Some(reply) = burst(&shop).await else { return false };
        assert!(reply.header("retry-after").unwrap().parse::<u32>().unwrap() >= 1);
        reply.error(429);
        true
    })
    .await;
    assert!(burst(&other).await.is_none());

    edit(&shop, json!({"rate_limit": null})).await.ok();
    eventually("the limit is lifted", async || burst(&shop).await.is_none()).await;
}
