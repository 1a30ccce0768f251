use super::{Story, card};
use crate::domain::product::limits::Denial;
use crate::domain::product::purchase::PurchaseStatus;
use crate::domain::product::terms::{BillingCycle, BillingModel, PlanType, ProrationMethod, Terms};

fn prorated(price: i64) -> impl FnOnce(&mut Terms) {
    move |terms| (terms.price, terms.proration) = (price, ProrationMethod::Proportional)
}

#[test]
fn a_leftover_goes_back_through_every_charge_that_paid_for_it() {
    let mut story = Story::new();
    let plans = [3000, 6000, 1000].map(|price| story.plan(PlanType::Recurring, prorated(price)));
    story.buys(plans[0]);
    story.waits(10);
    story.buys(plans[1]);
    assert_eq!(story.has_paid(), ["30.00", "40.00"]);
    story.buys(plans[2]);
    assert_eq!(story.has_paid(), ["20.00", "0.00"]);
}

#[test]
fn a_difference_too_small_for_a_card_joins_the_next_fee() {
    let mut story = Story::new();
    let plans = [1000, 1030].map(|price| story.plan(PlanType::Recurring, prorated(price)));
    story.buys(plans[0]);
    story.buys(plans[1]);
    story.waits(30);
    assert_eq!(story.has_paid(), ["10.00", "10.60"]);
}

#[test]
fn notice_buys_part_of_a_period_and_reactivating_buys_the_rest() {
    let mut story = Story::new();
    let plan = story.plan(PlanType::Recurring, |terms| {
        (terms.price, terms.limit, terms.cancellation_notice_days) = (3100, 310, 15);
    });
    story.buys(plan);
    story.waits(25);
    story.cancels(false);
    story.waits(6);
    assert_eq!(story.asks_for(1).remaining, Some(100));
    story.reactivates();
    assert_eq!(story.asks_for(1).remaining, Some(310));
    assert_eq!(story.has_paid(), ["31.00", "10.00", "21.00"]);
}

#[test]
fn a_period_that_begins_unpaid_is_charged_once_the_last_is_paid() {
    let mut story = Story::new();
    let plan = story.plan(PlanType::Recurring, |terms| {
        (terms.price, terms.billing_cycle) = (700, Some(BillingCycle::Weekly));
    });
    story.buys(plan);
    story.declines = true;
    story.waits(13);
    assert_eq!(story.purchase().unwrap().status, PurchaseStatus::PastDue);
    story.declines = false;
    story.waits(1);
    assert_eq!(story.purchase().unwrap().status, PurchaseStatus::Active);
    assert_eq!(story.has_paid(), ["7.00", "7.00", "7.00"]);
}

#[test]
fn a_suspended_plan_is_not_charged_when_its_customer_buys_another() {
    let mut story = Story::new();
    let tried = story.plan(PlanType::Recurring, |it| (it.price, it.trial_days) = (1900, 14));
    let other = story.plan(PlanType::Recurring, |it| (it.price, it.trial_days) = (900, 14));
    story.checks_out(tried, None).unwrap();
    story.waits(20);
    assert_eq!(story.asks_for(1).denial, Some(Denial::Suspended));
    let mut faithful = story.clone();
    story.buys(other);
    assert_eq!(story.has_paid(), ["9.00"]);
    faithful.does(|decision| decision.save_card(card()));
    assert_eq!(faithful.has_paid(), ["19.00"]);
}

#[test]
fn coming_back_to_a_plan_with_no_fee_neither_refills_nor_bills_twice() {
    let mut story = Story::new();
    let plan = story.plan(PlanType::UsageBased, |terms| {
        terms.billing_model = Some(BillingModel::PostPaid);
        terms.billing_cycle = Some(BillingCycle::Monthly);
        (terms.credits_per_unit, terms.free_units) = (1000, 10);
    });
    story.buys(plan);
    story.uses(30);
    story.cancels(true);
    story.waits(5);
    story.buys(plan);
    story.uses(10);
    story.waits(25);
    assert_eq!(story.has_paid(), ["2.00", "1.00"]);
}

#[test]
fn a_fee_whose_retry_succeeds_after_the_ending_is_given_back() {
    let mut story = Story::new();
    let plan = story.plan(PlanType::Recurring, |terms| terms.price = 1900);
    story.buys(plan);
    story.declines = true;
    story.waits(30);
    story.declines = false;
    let purchase = story.purchase().unwrap().id;
    story.does(|decision| {
        decision.save_card(card());
        decision.cancel_purchase(purchase, false, None).unwrap();
    });
    assert_eq!(story.has_paid(), ["19.00", "0.00"]);
}
