//! An event belongs to the period of its `timestamp`, if that ended less than 72 hours ago.

use super::*;

const END_OF_APRIL: &str = "2027-04-30T23:59";
/// Ten cents, in credits.
const DIME: i64 = 1_000;

async fn used_at(buyer: &Buyer, units: i64, time: &str) -> Value {
    buyer.send("usages", json!({"units": units, "timestamp": at(time)})).await.ok()
}

/// 49 a month with 1,000 units included, and 0.10 for each beyond.
fn included_thousand(fields: Value) -> Value {
    hybrid(4900, 1000, merged(json!({"creditsPerUnit": DIME}), fields))
}

async fn ended_with_april(seller: &Seller) -> Buyer {
    let pat = seller.buyer_of(post_paid(DIME, json!({}))).await;
    pat.cancel().await.ok();
    seller.go_to("2027-05-01T00:00:05Z").await;
    assert_eq!(pat.status().await, "cancelled");
    pat
}

#[tokio::test]
async fn late_units_use_their_own_periods_allowance() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(included_thousand(json!({}))).await;
    seller.go_to("2027-05-01T00:05").await;
    used_at(&pat, 900, END_OF_APRIL).await.has(json!({"unbilledUnits": 0}));
    pat.uses(900).await;
    seller.go_to("2027-06-01").await;
    assert_eq!(pat.paid().await, ["49.00", "49.00", "49.00"]);
}

#[tokio::test]
async fn what_late_units_add_is_collected_with_the_next_charge() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(included_thousand(json!({}))).await;
    pat.uses(950).await;
    seller.go_to("2027-05-01T00:05").await;
    used_at(&pat, 150, END_OF_APRIL).await;
    used_at(&pat, 20, END_OF_APRIL).await;
    seller.go_to("2027-05-31").await;
    assert_eq!(pat.paid().await, ["49.00", "49.00"]);
    seller.go_to("2027-06-01").await;
    assert_eq!(pat.paid().await, ["49.00", "49.00", "61.00"]);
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
async fn late_sums_too_small_for_a_card_add_up_and_the_rest_is_written_off() {
    let seller = Seller::open().await;
    let pat = ended_with_april(&seller).await;
    for units in [3, 3, 2] {
        used_at(&pat, units, END_OF_APRIL).await;
        seller.settle().await;
    }
    seller.go_to("2027-05-05").await;
    assert_eq!(pat.paid().await, ["0.60"]);
    assert_eq!(pat.entries().await.last().unwrap(), "write_off owed -0.2");
}

#[tokio::test]
async fn a_period_takes_events_for_72_hours_and_only_its_own() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(900, json!({"limit": 100}))).await;
    seller.go_to("2027-05-03T23:59:59.999Z").await;
    used_at(&pat, 1, "2027-04-05").await;
    used_at(&pat, 2, "2027-04-30T23:59:59.999Z").await;
    assert_eq!(pat.remaining().await, 100);
    used_at(&pat, 4, "2027-05-01").await;
    pat.uses(8).await;
    assert_eq!(pat.remaining().await, 88);
    seller.go_to("2027-05-04").await;
    used_at(&pat, 16, END_OF_APRIL).await;
    assert_eq!(pat.remaining().await, 72);
}

#[tokio::test]
async fn late_units_meet_their_own_periods_cap() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(900, json!({"limit": 100}))).await;
    pat.uses(90).await;
    seller.go_to("2027-05-02").await;
    let answer = used_at(&pat, 25, END_OF_APRIL).await;
    answer.has(json!({"unbilledUnits": 15, "reason": "limit_reached"}));
    assert_eq!(pat.remaining().await, 100);
}

#[tokio::test]
async fn units_of_a_trial_stay_free_when_they_come_late() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(DIME, json!({"trialDays": 14}))).await;
    seller.go_to("2027-04-15T00:05").await;
    used_at(&pat, 500, "2027-04-14T23:59").await;
    pat.uses(10).await;
    seller.go_to("2027-05-15").await;
    assert_eq!(pat.paid().await, ["1.00"]);
}

#[tokio::test]
async fn late_units_are_priced_on_the_plan_that_was_left() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(DIME, json!({}))).await;
    seller.go_to("2027-04-10").await;
    pat.buy(&seller.plan(included_thousand(json!({}))).await).await.ok();
    used_at(&pat, 200, "2027-04-09T23:59").await;
    pat.uses(1000).await;
    seller.go_to("2027-05-10").await;
    assert_eq!(pat.paid().await, ["49.00", "20.00", "49.00"]);
}

#[tokio::test]
async fn late_units_correct_the_unused_share_that_a_change_gave_back() {
    // A tenth of April has passed, so 44.10 goes back. With 500 units used it would have been 24.50.
    for (units, owed) in [(100, None), (500, Some("19.60")), (1100, Some("54.10"))] {
        let seller = Seller::open().await;
        let terms = included_thousand(json!({"prorationPolicy": "proportional"}));
        let pat = seller.buyer_of(terms).await;
        seller.go_to("2027-04-04").await;
        pat.buy(&seller.monthly(0).await).await.ok();
        used_at(&pat, units, "2027-04-03").await;
        assert_eq!(pat.payments().await[0]["refunded"], "44.10");
        assert_eq!(pat.paid().await[1..], *owed.as_slice(), "{units} units");
    }
}

#[tokio::test]
async fn late_units_take_back_what_had_rolled_over() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(included_thousand(json!({"rolloverUnusedUnits": true}))).await;
    seller.go_to("2027-05-01T00:05").await;
    used_at(&pat, 900, END_OF_APRIL).await;
    pat.uses(1200).await;
    seller.go_to("2027-06-01").await;
    assert_eq!(pat.paid().await, ["49.00", "49.00", "59.00"]);
}

#[tokio::test]
async fn a_pre_paid_plans_late_units_come_from_the_wallet_after_its_end() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(pre_paid(100, json!({}))).await;
    pat.grant(1_000).await;
    seller.go_to("2027-04-10").await;
    pat.cancel_now().await.ok();
    used_at(&pat, 4, "2027-04-09").await.has(json!({"creditDebit": {"amount": 400}}));
    assert_eq!(pat.credits().await, 600);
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
