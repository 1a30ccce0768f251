//! What editing or deleting a plan does to those who use it.

use crate::driver::*;

#[test]
fn new_included_credit_counts_from_the_next_grant() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("25"));
    let pat = shop.subscriber(&plan);
    shop.edit_credit_plan(&plan, |it| it.included_credit("5"));
    assert_eq!(pat.balances(), ["25", "0", "0"]);
    shop.go_to("2027-04-01");
    assert_eq!(pat.balances(), ["5", "0", "0"]);
}

#[test]
fn every_other_edit_counts_at_once() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("25"));
    let pat = shop.subscriber(&plan);
    pat.spend("1").unwrap();

    shop.edit_credit_plan(&plan, |it| it.meters(&[]).overage_limit("3"));
    pat.spend("2").unwrap();
    pat.spend("2").refused("overage_limit_reached");
    assert_eq!(pat.balances(), ["24", "0", "2"]);

    shop.edit_credit_plan(&plan, |it| {
        it.no_overage_limit().overage_threshold("3").rollover(Rollover::Full)
    });
    shop.reprice_meter(shop.dollars_meter(), &[("0", "50")]);
    pat.spend("4").unwrap();
    shop.go_to("2027-04-01");
    assert_eq!(pat.statement()[1..], ["overage 4.00 succeeded", "renewal 25.00 succeeded"]);
    assert_eq!(pat.balances(), ["49", "0", "0"]);
}

#[test]
fn a_limit_lowered_below_the_overage_so_far_still_lets_credit_be_spent() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("5"));
    let pat = shop.subscriber(&plan);
    pat.spend("9").unwrap();
    shop.edit_credit_plan(&plan, |it| it.overage_limit("1"));
    pat.top_up("2").unwrap();
    pat.spend("1").unwrap();
    pat.spend_partially("3").unwrap();
    assert_eq!(pat.balances(), ["0", "0", "4"]);
}

#[test]
fn a_deleted_plan_takes_no_one_new_but_goes_on_for_those_it_has() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("25").bundle("10", "15"));
    let pat = shop.subscriber(&plan);
    let arriving = shop.subscriber_of(credit_plan("50"));
    arriving.subscribe(&plan).unwrap();
    let late = shop.customer();
    let session = late.plan_checkout(&plan);

    shop.delete_credit_plan(&plan);
    session.card(TestCard::Pays).complete().conflicts();
    assert_eq!(late.charges(), []);

    shop.go_to("2027-04-01");
    for customer in [pat, arriving] {
        customer.buy_bundle(plan.bundles[0]).unwrap();
        customer.spend("1").unwrap();
        assert_eq!(customer.subscription().plan_id, plan.id);
        assert_eq!(customer.balances(), ["24", "15", "0"]);
    }
}
