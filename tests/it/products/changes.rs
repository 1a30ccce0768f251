//! Changing plan: what happens now, and what waits for the end of the period.

use super::*;

#[tokio::test]
async fn by_default_a_higher_fee_is_charged_in_full_and_starts_a_new_period() {
    let seller = Seller::open().await;
    let pat = seller.buyer(&seller.monthly(1000).await).await;
    let (old, dearer) = (pat.purchase().await, seller.monthly(3000).await);
    seller.go_to("2027-04-11").await;
    pat.buy(&dearer).await.ok();
    pat.purchases().await.has(json!([
        {"status": "active", "planRef": dearer, "nextBillingDate": at("2027-05-11")},
        {"reference": old["reference"], "endDate": at("2027-04-11")},
    ]));
    assert_eq!(pat.profile().await["purchases"].each("planRef"), [dearer]);
    seller.go_to("2027-05-11").await;
    assert_eq!(pat.paid().await, ["10.00", "30.00", "30.00"]);
}

#[tokio::test]
async fn the_same_plan_again_drops_what_is_pending_or_is_a_conflict() {
    let seller = Seller::open().await;
    let plan = seller.monthly(3000).await;
    let pat = seller.buyer(&plan).await;
    let before = pat.purchases().await;
    pat.buy(&plan).await.is(409);
    assert_eq!(pat.activate(&plan).await["status"], "already_active");

    pat.buy(&seller.monthly(1000).await).await.ok();
    pat.buy(&plan).await.ok();
    assert_eq!(pat.purchases().await, before);
    pat.cancel().await.ok();
    pat.buy(&plan).await.ok();
    assert_eq!(pat.purchases().await, before);
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["30.00", "30.00"]);
}

#[tokio::test]
async fn activating_a_free_plan_does_not_forfeit_a_paid_period() {
    let seller = Seller::open().await;
    let (paid, free) = (seller.monthly(3000).await, seller.monthly(0).await);
    let pat = seller.buyer(&paid).await;
    pat.activate(&free).await;
    pat.purchase().await.has(json!({"planRef": paid, "pendingPlanRef": free}));
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.plan().await, free);
    assert_eq!(pat.paid().await, ["30.00"]);
}

#[tokio::test]
async fn a_declined_upgrade_changes_nothing() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1000, 100, json!({}))).await;
    pat.uses(40).await;
    let before = pat.purchases().await;
    let dearer = seller.monthly(3000).await;
    pat.buy_with(&dearer, json!({"card": card::DECLINES})).await.refused("card_declined");
    assert_eq!(pat.purchases().await, before);
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["10.00", "10.00"]);
}

#[tokio::test]
async fn returning_after_the_period_starts_afresh() {
    let seller = Seller::open().await;
    let free = seller.plan(monthly(0, json!({"freeUnits": 10}))).await;
    let pat = seller.buyer(&free).await;
    pat.uses(8).await;
    pat.cancel_now().await.ok();
    seller.go_to("2027-05-10").await;
    pat.activate(&free).await;
    let usage = json!({"used": 0, "periodStart": at("2027-05-10"), "periodEnd": at("2027-06-10")});
    pat.purchase().await["usage"].has(usage);
}

#[tokio::test]
async fn a_change_that_waits_for_its_notice_keeps_the_card_and_staying_shows_what_it_charges() {
    let seller = Seller::open().await;
    seller.go_to("2027-04-01").await;
    let paid = seller.plan(monthly(3100, json!({"cancellationNoticeDays": 40}))).await;
    let pat = seller.buyer(&paid).await;
    pat.buy(&seller.monthly(0).await).await.ok();
    assert_eq!(
        seller.delete(&format!("{}/card", pat.path)).await.error(409)["code"],
        "card_in_use"
    );
    seller.go_to("2027-05-05").await;
    let session =
        seller.post("/v1/sdk/checkout-sessions", pat.body(json!({"planRef": paid}))).await;
    let url = url::Url::parse(&session.body["checkoutUrl"].text()).unwrap();
    let page = seller.get(url.path()).await.text;
    assert!(page.contains("<dt>Due today</dt><dd>$21.00</dd>"), "{page}");
    assert!(page.contains("$31.00 on June 1, 2027"), "{page}");
    pat.buy(&paid).await.ok();
    assert_eq!(pat.paid().await, ["31.00", "10.00", "21.00"]);
}
