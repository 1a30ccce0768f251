//! Disputes, and what becomes of refunds: on the charge, in the customer's balances, and in the reports.

use super::refunds::paid;
use super::{books_are_sound, events, last_charge_becomes, refunds_path};
use crate::pages::dashboard::DashboardClient;
use crate::support::stripe::{Fault, Step};
use crate::support::*;

/// The day, the type and the amount of each row of `transactions.csv`.
async fn transactions(shop: &StripeShop) -> Vec<String> {
    let file = DashboardClient::of(shop).await.page("/exports/transactions.csv").await;
    let row = |line: &str| {
        let cells: Vec<_> = line.split(',').map(|cell| cell.trim_matches('"')).collect();
        format!("{} {} {}", &cells[0][..10], cells[1], cells[2])
    };
    file.lines().skip(1).map(row).collect()
}

async fn tell(shop: &StripeShop, intent: &str, status: &str) {
    shop.notify("charge.dispute.updated", &shop.account.dispute(intent, 2500, status)).await.ok();
    shop.settle().await;
}

#[tokio::test]
async fn a_lost_dispute_ends_the_plan_and_stripe_is_asked_for_nothing_more() {
    let (shop, pat, intent) = paid().await;
    tell(&shop, &intent, "needs_response").await;
    assert_eq!(pat.last_charge().await["dispute_status"], "open");
    assert_eq!(
        shop.post(&refunds_path(&pat).await, json!({})).await.error(409)["code"],
        "charge_disputed"
    );
    shop.go_to("2027-03-20").await;
    tell(&shop, &intent, "lost").await;
    pat.last_charge().await.has(json!({"dispute_status": "lost", "refunded": "0.00"}));
    assert_eq!(pat.subscription().await, Value::Null);
    shop.go_to("2027-05-01").await;
    assert_eq!(shop.account.payments().await, [2500]);
    assert_eq!(events(&shop, "charge.dispute_closed").await, 1);

    let lost = ["2027-03-01 payment 25.00", "2027-03-20 dispute -25.00"];
    assert_eq!(transactions(&shop).await, lost);
    tell(&shop, &intent, "won").await;
    assert_eq!(transactions(&shop).await, [&lost[..], &["2027-05-01 reversal 25.00"]].concat());
    books_are_sound().await;
}

#[tokio::test]
async fn a_renewal_waits_for_an_open_dispute_and_is_charged_when_that_is_won() {
    let (shop, pat, intent) = paid().await;
    tell(&shop, &intent, "under_review").await;
    shop.go_to("2027-04-02").await;
    pat.last_charge().await.has(json!({"status": "pending", "failure_code": "card_disputed"}));
    assert_eq!(shop.account.payments().await, [2500]);
    tell(&shop, &intent, "won").await;
    assert_eq!(shop.account.payments().await, [2500, 2500]);
    assert_eq!(transactions(&shop).await, ["2027-03-01 payment 25.00", "2027-04-02 payment 25.00"]);
    books_are_sound().await;
}

#[tokio::test]
async fn an_inquiry_is_no_dispute() {
    let (shop, pat, intent) = paid().await;
    for status in ["warning_needs_response", "warning_under_review", "warning_closed"] {
        tell(&shop, &intent, status).await;
    }
    pat.last_charge().await.has(json!({"dispute_status": null, "disputed_at": null}));
    shop.go_to("2027-04-01").await;
    assert_eq!(shop.account.payments().await, [2500, 2500]);
}

#[tokio::test]
async fn stripes_list_outranks_a_stale_notice_which_stands_only_if_the_list_cannot_be_read() {
    let (shop, pat, intent) = paid().await;
    let stale = shop.account.dispute(&intent, 2500, "needs_response");
    shop.account.dispute(&intent, 2500, "won");
    shop.account.fail_next(Step::ListDisputes, Fault::AccountBlocked);
    for status in ["open", "won"] {
        shop.notify("charge.dispute.created", &stale).await.ok();
        assert_eq!(pat.last_charge().await["dispute_status"], status);
    }
}

#[tokio::test]
async fn a_refund_that_stripe_refuses_is_listed_and_revokes_nothing() {
    let (shop, pat, _) = paid().await;
    shop.account.fail_next(Step::Refund, Fault::AccountBlocked);
    let refund = shop.post(&refunds_path(&pat).await, json!({"revoke": true, "reason": "Unhappy"}));
    assert_eq!(refund.await.error(409)["code"], "refund_refused");
    let charge = pat.last_charge().await;
    charge["refunds"][0].has(json!({"amount": "25.00", "status": "failed", "reason": "Unhappy"}));
    assert_eq!(charge["refunded"], "0.00");
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    assert_eq!(transactions(&shop).await, ["2027-03-01 payment 25.00"]);
}

#[tokio::test]
async fn a_pending_refund_counts_in_the_month_in_which_it_goes_through() {
    let (shop, pat, intent) = paid().await;
    pat.cancel().await.ok();
    let refund = shop.account.refund_by_hand(&intent, 1000).await;
    shop.account.show_as(&refund["id"].text(), Some(json!({"status": "pending"})));
    shop.notify("refund.created", &refund).await.ok();
    shop.go_to("2027-04-03").await;
    assert_eq!(pat.last_charge().await["refunds"][0]["status"], "pending");
    assert_eq!(transactions(&shop).await, ["2027-03-01 payment 25.00"]);
    shop.account.show_as(&refund["id"].text(), None);
    shop.notify("refund.updated", &refund).await.ok();
    eventually("it succeeds", async || {
        pat.last_charge().await["refunds"][0]["status"] == "succeeded"
    })
    .await;
    assert_eq!(transactions(&shop).await, ["2027-03-01 payment 25.00", "2027-04-03 refund -10.00"]);
}

#[tokio::test]
async fn a_refund_that_fails_later_is_reversed_and_what_it_revoked_stays_revoked() {
    let (shop, pat, intent) = paid().await;
    let refunded = shop.post(&refunds_path(&pat).await, json!({"revoke": true})).await.ok();
    refunded["refunds"][0]
        .has(json!({"status": "succeeded", "revoke": true, "created_at": at("2027-03-01")}));
    assert_eq!(pat.subscription().await, Value::Null);
    shop.go_to("2027-04-05").await;
    shop.account.show_as(&shop.account.ids("re_")[0], Some(json!({"status": "failed"})));
    shop.notify("refund.failed", &json!({"payment_intent": intent})).await.ok();
    last_charge_becomes(&pat, json!({"refunded": "0.00"})).await;
    assert_eq!(pat.subscription().await, Value::Null);
    let rows =
        ["2027-03-01 payment 25.00", "2027-03-01 refund -25.00", "2027-04-05 reversal 25.00"];
    assert_eq!(transactions(&shop).await, rows);
    books_are_sound().await;
}
