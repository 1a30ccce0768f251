//! A move to a plan with no fee waits as a cancellation would.

use crate::driver::*;

fn with_notice(days: u32) -> ProductTerms {
    monthly(3100).proration(ProrationMethod::Proportional).cancellation_notice_days(days)
}

#[test]
fn it_waits_for_the_notice_and_the_last_period_costs_its_share() {
    let shop = Scenario::starting("2027-04-01");
    let (paid, free) = (shop.plan(with_notice(30)), shop.plan(monthly(0)));
    let pat = shop.buyer(paid);
    shop.go_to("2027-04-11");
    pat.buy(free).unwrap();
    shop.go_to("2027-05-10T23:59");
    assert_eq!(pat.running_plans(), [paid]);
    shop.go_to("2027-05-11");
    assert_eq!(pat.running_plans(), [free]);
    assert_eq!(pat.net_paid(), ["31.00", "10.00"]);
}

#[test]
fn a_notice_that_ends_within_the_period_waits_for_the_periods_end() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(with_notice(5));
    pat.buy(shop.plan(monthly(0))).unwrap();
    assert_eq!(pat.account().purchases[0].changes_at(), Some(at("2027-05-01")));
    assert_eq!(pat.net_paid(), ["31.00"]);
}

#[test]
fn a_day_of_notice_a_trial_and_a_plan_with_a_fee_do_not_wait() {
    let cases = [(with_notice(1), 0), (with_notice(30).trial_days(14), 0), (with_notice(30), 50)];
    for (from, price) in cases {
        let shop = Scenario::starting("2027-04-01");
        let (pat, to) = (shop.buyer_of(from), shop.plan(monthly(price)));
        pat.buy(to).unwrap();
        assert_eq!(pat.running_plans(), [to]);
    }
}

#[test]
fn notice_that_was_given_one_way_counts_for_the_other() {
    let shop = Scenario::starting("2027-04-01");
    let (pat, free) = (shop.buyer_of(with_notice(30)), shop.plan(monthly(0)));
    shop.go_to("2027-04-11");
    pat.cancel_purchase().unwrap();
    shop.go_to("2027-05-05");
    pat.buy(free).unwrap();
    assert_eq!(pat.account().purchases[0].changes_at(), Some(at("2027-05-11")));
    assert_eq!(pat.cancel_purchase().unwrap().ends_at, Some(at("2027-05-11")));
    assert_eq!(pat.paid(), ["31.00", "10.00"]);
}

#[test]
fn staying_after_all_pays_the_rest_of_the_period() {
    let shop = Scenario::starting("2027-04-01");
    let paid = shop.plan(with_notice(30));
    let pat = shop.buyer(paid);
    shop.go_to("2027-04-11");
    pat.buy(shop.plan(monthly(0))).unwrap();
    shop.go_to("2027-05-05");
    pat.buy(paid).unwrap();
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["31.00", "10.00", "21.00", "31.00"]);
}

#[test]
fn it_comes_on_its_day_though_the_last_fee_is_unpaid() {
    let shop = Scenario::starting("2027-04-01");
    let (pat, free) = (shop.buyer_of(with_notice(30)), shop.plan(monthly(0)));
    shop.go_to("2027-04-03");
    pat.buy(free).unwrap();
    pat.bank_declines(true);
    shop.go_to("2027-05-03");
    assert_eq!(pat.running_plans(), [free]);
    assert_eq!(pat.statement(), ["purchase 31.00 succeeded", "renewal 2.00 failed"]);
}
