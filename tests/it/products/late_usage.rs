//! An event belongs to the period of its `timestamp`, if that ended less than 72 hours ago.

use super::*;

const END_OF_APRIL: &str = "2027-04-30T23:59";
/// Ten cents, in credits.
const DIME: i64 = 1_000;

async fn used_at(buyer: &Buyer, units: i64, time: &str) -> Value {
    buyer.send("usages", json!({"units": units, "timestamp": at(time)})).await.ok()
}

async fn ended_with_april(seller: &Seller) -> Buyer {
    let pat = seller.buyer_of(post_paid(DIME, json!({}))).await;
    pat.cancel().await.ok();
    seller.go_to("2027-05-01T00:00:05Z").await;
    assert_eq!(pat.status().await, "cancelled");
    pat
}

#[tokio::test]
async fn an_ended_purchases_late_units_are_charged_by_themselves_on_every_route() {
    let seller = Seller::open().await;
    let pat = ended_with_april(&seller).await;
    used_at(&pat, 500, END_OF_APRIL).await.has(json!({"unbilledUnits": 0}));
    assert_eq!(pat.paid().await, ["50.00"]);

    let late = |fields| pat.body(merged(json!({"timestamp": at(END_OF_APRIL)}), fields));
    let event = late(json!({"units": 10}));
    let reading = late(json!({"meterName": "requests", "value": 10}));
    let named = merged(event.clone(), json!({"purchaseRef": pat.purchase().await["reference"]}));
    for (route, body) in [
        ("usages", named),
        ("usages/bulk", json!({"events": [event]})),
        ("meter-events", reading.clone()),
        ("meter-events/bulk", json!({"events": [reading]})),
    ] {
        seller.post(&format!("/v1/sdk/{route}"), body).await.ok();
        seller.settle().await;
    }
    assert_eq!(pat.paid().await, ["50.00", "1.00", "1.00", "1.00", "1.00"]);
}

#[tokio::test]
async fn units_that_no_purchase_takes_are_reported_on_every_route() {
    let seller = Seller::open().await;
    let pat = ended_with_april(&seller).await;
    let unbilled = json!({"unbilledUnits": 7, "reason": "no_active_purchase"});
    pat.uses(7).await.has(unbilled.clone());
    pat.send("usages", json!({"units": 7, "productRef": null})).await.ok().has(unbilled.clone());
    let reading = json!({"meterName": "requests", "value": 7});
    pat.send("meter-events", reading.clone()).await.ok().has(unbilled.clone());
    for (route, event) in [("usages", json!({"units": 7})), ("meter-events", reading)] {
        let bulk = json!({"events": [pat.body(event)]});
        let answer = seller.post(&format!("/v1/sdk/{route}/bulk"), bulk).await.ok();
        answer["results"][0].has(unbilled.clone());
    }
    let failed = pat.send("usages", json!({"units": 7, "outcome": "fail"})).await.ok();
    assert_eq!(failed["unbilledUnits"], 0);

    seller.go_to("2027-05-04").await;
    used_at(&pat, 7, END_OF_APRIL).await.has(unbilled);
    assert!(pat.has_no_charge().await);
}
