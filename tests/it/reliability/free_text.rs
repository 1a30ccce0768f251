//! Whatever is accepted loads again, in every field that takes free JSON or text.

use super::rng::SeededRng;
use crate::products::{ProductReply, Seller, monthly};
use crate::support::*;

const RESERVED: &str = "$serde_json::private::Number";
/// PostgreSQL sorts keys by length, so it moves the reserved one to the front.
const POISON: &str = r#"{"form": {"a_key_that_is_longer_than_the_next_one": 1, "$serde_json::private::Number": "x"}}"#;
const RAW: &str = r#"{"$serde_json::private::RawValue": "["}"#;

/// As they are written inside a JSON string.
const PIECES: [&str; 20] = [
    "a", "Z", " ", "0", "é", "😀", "'", "\\\"", "\\\\", "\\n", "\\u0000", "\\u001f", "\\ud800",
    "\\uffff", "\\u2028", "\\u0024", "$", "%s", "{}", "null",
];
const NUMBERS: [&str; 9] =
    ["0", "-0", "1.50", "1e3", "1E-400", "1e400", "1e999999", "-9223372036854775809", "0.1e-20000"];

fn text(rng: &mut SeededRng) -> String {
    let pieces = (0..=rng.below(3)).map(|_| rng.pick(&PIECES));
    format!("\"{}\"", String::from_iter(pieces))
}

fn object(rng: &mut SeededRng, depth: i64) -> String {
    let field = |_| {
        let key = match rng.below(24) {
            0 => format!("\"{RESERVED}\""),
            1 => r#""\u0024serde_json::private::RawValue""#.into(),
            2..12 => text(rng),
            more => format!("\"{}\"", "k".repeat(more as usize * 2)),
        };
        format!("{key}: {}", value(rng, depth))
    };
    format!("{{{}}}", Vec::from_iter((0..2).map(field)).join(", "))
}

fn value(rng: &mut SeededRng, depth: i64) -> String {
    match rng.below(if depth == 0 { 6 } else { 9 }) {
        0..3 => text(rng),
        3 | 4 => rng.pick(&NUMBERS).into(),
        5 => rng.pick(&["null", "true", "[]", "{}"]).into(),
        6 => format!("[{}]", value(rng, depth - 1)),
        _ => object(rng, depth - 1),
    }
}

/// A call whose `field` takes free JSON or text.
struct Place {
    method: &'static str,
    path: String,
    body: Value,
    field: &'static str,
    takes_json: bool,
}

impl Place {
    /// `raw` goes in as it is written, so that it may be what no JSON library would write.
    fn send(&self, merchant: &Merchant, raw: &str) -> Call {
        let body = merged(self.body.clone(), json!({self.field: "<raw>"})).to_string();
        let body = body.replace("<new>", &unique("new")).replace("\"<raw>\"", raw);
        merchant.call(self.method, &self.path).bytes(body)
    }
}

async fn places(shop: &Shop) -> Vec<Place> {
    let (seller, plan) = (Seller::of(shop).await, shop.monthly("25").await);
    let sold = seller.plan(monthly(900, json!({}))).await;
    let pat = seller.buyer(&sold).await;
    pat.subscribe(&plan).await.ok();
    let request = pat.request("dollars", json!({"request_id": "<new>", "cost": "0.01"}));
    let adjustment = json!({"balance": "cycle", "amount": "1"});
    let described = ["metadata", "features", "limits", "usageTracking", "fulfillment", "warranty"];
    let reading = pat.body(json!({"meterName": "requests"}));
    let new_customer = json!({"email": "<new>@example.com"});
    let rows: [(_, &str, _, &[&str], &[&str]); 13] = [
        ("PATCH", &pat.path, json!({}), &["metadata"], &["name", "phone", "reference_id"]),
        ("POST", "/v1/customers", json!({}), &["metadata"], &["name"]),
        ("POST", "/v1/sdk/customers", new_customer, &["metadata"], &["name", "telephone"]),
        ("POST", "/v1/requests", request, &["metadata"], &["request_id"]),
        ("POST", &format!("{}/adjustments", pat.path), adjustment, &[], &["reason"]),
        ("PATCH", &plan.path, json!({}), &[], &["name"]),
        ("PATCH", &format!("/v1/meters/{}", shop.meter_id), json!({}), &[], &["name"]),
        (
            "PUT",
            &seller.product_path(),
            json!({}),
            &["metadata", "config"],
            &["name", "description"],
        ),
        ("PUT", &seller.plan_path(&sold), json!({}), &described, &["name", "description"]),
        ("PUT", &seller.plan_path(&sold), json!({}), &["returnPolicy"], &[]),
        ("POST", "/v1/sdk/usages", pat.body(json!({})), &["metadata"], &["idempotencyKey"]),
        ("POST", "/v1/sdk/usages", pat.body(json!({})), &[], &["description", "errorMessage"]),
        ("POST", "/v1/sdk/meter-events", reading, &["properties"], &[]),
    ];
    let mut all = Vec::new();
    for (method, path, body, documents, texts) in rows {
        for field in documents.iter().chain(texts) {
            let (path, body, takes_json) = (path.into(), body.clone(), documents.contains(field));
            all.push(Place { method, path, body, field, takes_json });
        }
    }
    all
}

#[tokio::test]
async fn whatever_is_accepted_loads_again() {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    // It has nothing cached, so whatever it answers has been through PostgreSQL.
    let reader = server.database.serve(&[]).await;
    let mut rng = SeededRng::new(1);
    for place in places(&shop).await {
        let mut accepted = 0;
        for turn in 0..24 {
            let raw = match (place.takes_json, turn % 2) {
                (true, 0) => object(&mut rng, 2),
                (true, _) => format!(r#"{{"key": {}}}"#, value(&mut rng, 0)),
                (false, _) => text(&mut rng),
            };
            let through = if rng.one_in(2) { shop.via(&reader) } else { shop.clone() };
            let reply = place.send(&through, &raw).await;
            assert!(reply.status < 500, "{} = {raw}: {reply:?}", place.field);
            accepted += u32::from(reply.status < 300);
        }
        assert!(accepted > 0 || place.field == "phone", "{} took nothing", place.field);
    }

    shop.go_to("2027-04-01").await;
    let shop = shop.via(&reader);
    for list in CREDIT_LISTS.iter().chain(&["/v1/events"]) {
        shop.list(list).await;
    }
    for list in ["/v1/sdk/products", "/v1/sdk/purchases"] {
        shop.get(list).await.ok();
    }
    let kinds = shop.list("/v1/charges").await.each("kind");
    assert_eq!(kinds.iter().filter(|kind| *kind == "renewal").count(), 2);
    server.database.verify().await.ok();
    assert!(!(server.logs() + &reader.logs()).contains("cannot be loaded"));
}

#[tokio::test]
async fn a_key_that_the_json_reader_reserves_is_refused_wherever_json_is_taken() {
    let shop = Shop::open().await;
    for place in places(&shop).await.iter().filter(|place| place.takes_json) {
        for raw in [POISON.into(), format!(r#"{{"{RESERVED}": "12"}}"#)] {
            let reply = place.send(&shop, &raw).await;
            assert!(reply.text.contains("$serde_json"), "{}: {reply:?}", place.field);
            match place.path.starts_with("/v1/sdk") {
                true => reply.names(place.field),
                false => _ = reply.error(400),
            }
        }
    }
}

#[tokio::test]
async fn a_database_that_has_such_a_key_recovers() {
    let mut server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let seller = Seller::of(&shop).await;
    let pat = seller.buyer_of(monthly(900, json!({}))).await;
    pat.subscribe(&shop.monthly("25").await).await.ok();
    server.kill();
    let stored = format!(
        "update customers set metadata = '{POISON}'; update products set metadata = '{POISON}';
         update product_plans set details = jsonb_set(details, '{{metadata}}', '{RAW}'),
             terms = jsonb_set(terms, '{{features}}', '{RAW}');
         update purchases set offer = jsonb_set(offer, '{{terms,features}}', '{RAW}')"
    );
    server.database.execute(&stored).await.unwrap();
    server.restart().await;

    shop.go_to("2027-04-01").await;
    assert_eq!(pat.paid().await.len(), 4);
    for path in [pat.path.as_str(), "/v1/customers", &seller.product_path()] {
        let reply = shop.get(path).await;
        assert!(reply.text.contains(&format!(r#""{RESERVED}":"x""#)), "{reply:?}");
    }
    let purchases = shop.get("/v1/sdk/purchases").await.text;
    assert!(purchases.contains(r#""$serde_json::private::RawValue":"[""#), "{purchases}");
    shop.patch(&pat.path, json!({"name": "Pat"})).await.is(200);
    assert_eq!(shop.get("/v1/events").query("limit", "100").await.status, 200);
    server.database.verify().await.ok();
}
