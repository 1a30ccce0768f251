//! The dry run of an order. The driver also compares one with every checkout that completes.

use basalt::domain::checkout::Preview;

use crate::driver::*;

fn payments(preview: &Preview) -> Vec<String> {
    preview.payments.clone().each(|it| format!("{} {}", it.kind, it.amount))
}

#[test]
fn a_preview_changes_nothing() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    let before = pat.account();
    let preview = pat.plan_checkout(&shop.plan(credit_plan("100"))).preview().unwrap();
    assert_eq!(payments(&preview), ["attempt 100.00"]);
    assert_eq!(preview.account.balances.cycle, dollars("125"));
    assert_eq!(pat.account(), before);
}

#[test]
fn a_preview_shows_the_refund_of_a_prorated_downgrade_and_the_next_renewal() {
    let shop = Scenario::starting("2027-04-01");
    let prorated = |price| monthly(price).proration(ProrationMethod::Proportional);
    let pat = shop.buyer_of(prorated(3000));
    shop.go_to("2027-04-11");
    let preview = pat.product_checkout(shop.plan(prorated(500))).preview().unwrap();
    // Twenty of thirty days are unused, and 5.00 of that pays for the new plan.
    assert_eq!(payments(&preview), ["refund 15.00"]);
    assert_eq!(preview.refund(), dollars("15"));
    let renewals: Vec<_> = preview.account.running_purchases().map(|it| it.renews_at()).collect();
    assert_eq!(renewals, [Some(at("2027-05-11"))]);
}

#[test]
fn a_preview_pays_what_is_overdue_first() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    pat.bank_declines(true);
    shop.go_to("2027-05-01");
    let preview = pat.top_up_checkout().amount("10").preview().unwrap();
    assert_eq!(payments(&preview), ["attempt 25.00", "attempt 10.00"]);
    assert!(!preview.account.is_past_due());
}

#[test]
fn a_customer_with_no_card_gets_a_preview_and_a_refused_order_gets_none() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(3000));
    let pat = shop.customer();
    assert_eq!(payments(&pat.product_checkout(plan).preview().unwrap()), ["attempt 30.00"]);
    pat.buy_with(plan, TestCard::Pays).unwrap();
    assert_eq!(pat.product_checkout(plan).preview().unwrap_err().code, "already_purchased");
}
