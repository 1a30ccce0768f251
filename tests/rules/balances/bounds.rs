//! Balances are exact, and bounded.

use crate::driver::*;

#[test]
fn three_tenths_leave_no_residue() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("1").included_credit("0.30").overage(Overage::Block));
    let pat = shop.subscriber(&plan);
    for _ in 0..3 {
        pat.spend("0.10").unwrap();
    }
    assert_eq!(pat.subscription().credits.total(), dollars("0.000000000000"));
    pat.spend("0.000000000001").refused("insufficient_credits");
}

#[test]
fn no_balance_reaches_a_trillion() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.cardless_subscriber(
        &shop.plan(credit_plan("0").included_credit("900000000000").rollover(Rollover::Full)),
    );
    pat.adjust("cycle", "100000000000").refused_as_one_of(&[Reason::Invalid, Reason::Conflict]);

    // A grant that does not fit must not jam the subscription.
    shop.go_to("2027-05-01");
    assert_eq!(pat.subscription().cycle[1], at("2027-06-01"));
    let [cycle, ..] = pat.balances();
    assert_eq!(cycle.split('.').next().map(str::len), Some(12), "{cycle}");
    pat.spend("1").unwrap();
}
