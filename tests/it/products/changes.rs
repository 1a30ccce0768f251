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
async fn some_changes_wait_and_are_charged_when_they_take_effect() {
    let policy = |method: &str| json!({"prorationPolicy": method});
    for (old, new, fee) in [
        (json!({}), monthly(500, json!({})), "5.00"),
        (json!({}), monthly(1000, json!({})), "10.00"),
        (json!({}), monthly(3000, json!({"billingCycle": "weekly"})), "30.00"),
        (policy("none"), monthly(3000, policy("full")), "30.00"),
        (policy("none"), monthly(500, policy("proportional")), "5.00"),
        (policy("full"), monthly(3000, json!({"currency": "EUR"})), "30.00"),
        (policy("proportional"), monthly(3000, json!({"currency": "EUR"})), "30.00"),
    ] {
        let seller = Seller::open().await;
        let (first, second) =
            (seller.plan(monthly(1000, old)).await, seller.plan(new.clone()).await);
        let pat = seller.buyer(&first).await;
        seller.go_to("2027-04-11").await;
        pat.buy(&second).await.ok();
        pat.purchase().await.has(json!({"planRef": first, "pendingPlanRef": second}));
        assert_eq!(pat.paid().await, ["10.00"], "{new}");

        seller.go_to("2027-05-01").await;
        let started = json!({"planRef": second, "status": "active", "startDate": at("2027-05-01")});
        pat.purchase().await.has(started);
        assert_eq!(pat.paid().await, ["10.00", fee], "{new}");
    }
}

#[tokio::test]
async fn a_change_that_waits_keeps_the_terms_that_were_agreed() {
    let seller = Seller::open().await;
    let pat = seller.buyer(&seller.monthly(3000).await).await;
    let cheaper = seller.plan(monthly(1000, json!({"setupFee": 200}))).await;
    pat.buy(&cheaper).await.ok();
    seller.edit_plan(&cheaper, json!({"price": 2000})).await.ok();
    seller.delete(&seller.plan_path(&cheaper)).await.ok();
    seller.go_to("2027-06-01").await;
    assert_eq!(pat.paid().await, ["30.00", "12.00", "10.00"]);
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
async fn a_change_replaces_a_pending_cancellation() {
    for (price, paid) in [(500, vec!["10.00", "5.00"]), (3000, vec!["10.00", "30.00", "30.00"])] {
        let seller = Seller::open().await;
        let pat = seller.buyer(&seller.monthly(1000).await).await;
        pat.cancel().await.ok();
        pat.buy(&seller.monthly(price).await).await.ok();
        assert!(pat.purchase().await["cancelledAt"].is_null());
        seller.go_to("2027-05-01").await;
        assert_eq!(pat.paid().await, paid);
    }
}

#[tokio::test]
async fn a_cancellation_replaces_a_pending_change() {
    let seller = Seller::open().await;
    let pat = seller.buyer(&seller.monthly(3000).await).await;
    pat.buy(&seller.monthly(1000).await).await.ok();
    assert!(pat.cancel().await.ok()["purchase"]["pendingPlanRef"].is_null());
    seller.go_to("2027-06-01").await;
    assert_eq!(pat.purchases().await.each("status"), ["cancelled"]);
    assert_eq!(pat.paid().await, ["30.00"]);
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
async fn usage_so_far_is_billed_on_the_old_terms() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1000, 100, json!({}))).await;
    pat.uses(350).await;
    pat.buy(&seller.plan(hybrid(3000, 1000, json!({}))).await).await.ok();
    assert_eq!(pat.purchase().await["usage"]["used"], 0);
    seller.go_to("2027-05-01").await;
    let mut paid = pat.paid().await;
    paid.sort();
    assert_eq!(paid, ["10.00", "2.50", "30.00", "30.00"]);
}

#[tokio::test]
async fn leaving_a_plan_with_no_fee_is_immediate() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(100, json!({"prorationPolicy": "none"}))).await;
    let euros = seller.plan(monthly(900, json!({"currency": "EUR"}))).await;
    pat.buy(&euros).await.ok();
    assert_eq!(pat.plan().await, euros);
    assert_eq!(pat.paid().await, ["9.00"]);
}

#[tokio::test]
async fn returning_to_a_free_plan_resumes_its_period_and_its_counts() {
    let seller = Seller::open().await;
    let free = seller.plan(monthly(0, json!({"default": true, "freeUnits": 10}))).await;
    let (other, pat) = (seller.plan(pre_paid(100, json!({}))).await, seller.customer().await);
    pat.uses(8).await;
    seller.go_to("2027-04-10").await;
    pat.activate(&other).await;
    pat.activate(&free).await;
    assert_eq!(pat.remaining().await, 2);
    pat.cancel_now().await.ok();
    assert_eq!(pat.remaining().await, 2);
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.remaining().await, 10);
}

#[tokio::test]
async fn a_resumed_period_gives_no_free_units_again_and_bills_none_twice() {
    let seller = Seller::open().await;
    let plan = seller.plan(post_paid(100, json!({"freeUnits": 50}))).await;
    let pat = seller.buyer(&plan).await;
    pat.uses(150).await;
    pat.cancel_now().await.ok();
    seller.go_to("2027-04-10").await;
    pat.buy(&plan).await.ok();
    pat.uses(70).await;
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["1.00", "0.70"]);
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
