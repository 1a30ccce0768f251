//! Cancelling a purchase, notice periods, and reactivating.

use crate::driver::*;

/// A buyer whose notice leaves five of May's 31 days, on the first of them.
fn in_a_short_period(shop: &Scenario) -> Customer {
    let pat = shop.buyer_of(hybrid(3100, 310).cancellation_notice_days(10).free_units(62));
    shop.go_to("2027-04-26");
    pat.cancel_purchase().unwrap();
    shop.go_to("2027-05-01");
    pat
}

#[test]
fn a_cancelled_purchase_runs_to_the_end_of_its_period() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(1900));
    shop.go_to("2027-04-10");
    let id = pat.purchase().id;
    pat.attempt(|it| it.cancel_purchase(id, false, Some("Too dear"))).unwrap();
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "active");
    assert_eq!(purchase.ends_at, Some(at("2027-05-01")));
    assert_eq!(purchase.renews_at, None);
    let cancellation = purchase.cancellation.unwrap();
    assert_eq!(cancellation.asked_at, at("2027-04-10"));
    assert_eq!(cancellation.reason.as_deref(), Some("Too dear"));

    shop.go_to("2027-04-30T23:59:59.999Z");
    assert!(pat.allowed());
    shop.go_to("2027-05-01");
    assert!(!pat.allowed());
    assert_eq!(pat.status(), "cancelled");
    assert_eq!(pat.running_plans(), []);
    assert_eq!(pat.paid(), ["19.00"]);
    pat.reactivate().rejected();
    pat.cancel_purchase().rejected();
}

#[test]
fn reactivating_undoes_a_cancellation() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(1900));
    let before = pat.purchase();
    pat.cancel_purchase().unwrap();
    assert_eq!(pat.reactivate().unwrap(), before);
    assert!(before.cancellation.is_none() && before.renews_at.is_some());
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["19.00", "19.00"]);
}

#[test]
fn cancelling_at_once_bills_the_usage_so_far_and_refunds_nothing() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(1000, 100).cancellation_notice_days(30));
    shop.go_to("2027-04-10");
    pat.uses(350);
    let purchase = pat.cancel_purchase_now().unwrap();
    assert_eq!(purchase.status, "cancelled");
    assert_eq!(purchase.ends_at, Some(at("2027-04-10")));
    assert!(!pat.allowed());
    shop.go_to("2027-06-01");
    let [fee, usage] = &pat.payments()[..] else { panic!("{:?}", pat.statement()) };
    assert_eq!(fee.amount, "10.00");
    assert_eq!(fee.refunded, "0.00");
    assert_eq!(usage.amount, "2.50");
    assert_eq!(usage.kind, "overage");
    assert_eq!(usage.created_at, at("2027-04-10"));
}

#[test]
fn notice_that_passes_the_boundary_is_charged_pro_rata() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3000).cancellation_notice_days(10));
    shop.go_to("2027-04-26");
    assert_eq!(pat.cancel_purchase().unwrap().ends_at, Some(at("2027-05-06")));
    shop.go_to("2027-04-29");
    assert_eq!(pat.cancel_purchase().unwrap().ends_at, Some(at("2027-05-06")));
    shop.go_to("2027-05-05T23:59:59.999Z");
    assert!(pat.allowed());
    shop.go_to("2027-07-01");
    assert_eq!(pat.status(), "cancelled");
    // Five of May's 31 days come to 4.8387.
    assert_eq!(pat.paid(), ["30.00", "4.84"]);
}

#[test]
fn long_notice_is_charged_whole_periods_first() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3000).cancellation_notice_days(70));
    pat.cancel_purchase().unwrap();
    shop.go_to("2027-09-01");
    assert_eq!(pat.purchase().ends_at, Some(at("2027-06-10")));
    assert_eq!(pat.paid(), ["30.00", "30.00", "9.00"]);
}

#[test]
fn notice_is_a_day_by_default_and_too_little_of_it_is_not_charged() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(3100));
    let (early, late) = (shop.buyer(plan), shop.buyer(plan));
    shop.go_to("2027-04-30T11:00");
    early.cancel_purchase().unwrap();
    shop.go_to("2027-04-30T12:00");
    late.cancel_purchase().unwrap();
    shop.go_to("2027-06-01");
    assert_eq!(early.purchase().ends_at, Some(at("2027-05-01T11:00")));
    assert_eq!(early.statement(), ["purchase 31.00 succeeded"]);
    assert_eq!(late.paid(), ["31.00", "0.50"]);
}

#[test]
fn a_plan_with_no_fee_needs_no_notice() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(100).cancellation_notice_days(10));
    shop.go_to("2027-04-30");
    assert_eq!(pat.cancel_purchase().unwrap().ends_at, Some(at("2027-05-01")));
}

#[test]
fn a_short_period_includes_fewer_units() {
    let shop = Scenario::starting("2027-04-01");
    let pat = in_a_short_period(&shop);
    pat.uses(50 + 10 + 70);
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["31.00", "5.00", "0.70"]);
}

#[test]
fn reactivating_in_a_short_period_charges_the_rest_and_restores_its_units() {
    let shop = Scenario::starting("2027-04-01");
    let pat = in_a_short_period(&shop);
    shop.go_to("2027-05-03");
    pat.reactivate().unwrap();
    assert_eq!(pat.paid(), ["31.00", "5.00", "26.00"]);
    pat.uses(310 + 62);
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["31.00", "5.00", "26.00", "31.00"]);
}

#[test]
fn a_deleted_customer_pays_for_their_usage_and_never_renews() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(1000, 100));
    pat.uses(300);
    pat.delete();
    pat.try_check(1).not_found();
    shop.go_to("2027-06-01");
    assert_eq!(
        pat.charges().into_iter().rev().map(|it| it.amount).collect::<Vec<_>>(),
        ["2.00", "10.00"]
    );
}

#[test]
fn notice_buys_part_of_a_period_and_reactivating_buys_the_rest() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3100).limit(310).cancellation_notice_days(15));
    shop.wait_days(25);
    pat.cancel_purchase().unwrap();
    shop.wait_days(6);
    assert_eq!(pat.remaining(), 100);
    pat.reactivate().unwrap();
    assert_eq!(pat.remaining(), 310);
    assert_eq!(pat.net_paid(), ["31.00", "10.00", "21.00"]);
}
