//! Upgrades and downgrades between credit plans, and changing one's mind.

use crate::driver::*;

#[test]
fn an_upgrade_charges_in_full_adds_its_credit_and_keeps_the_cycle() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("10"));
    let id = pat.subscription().id;
    pat.spend("6").unwrap();
    pat.top_up("3").unwrap();
    shop.go_to("2027-03-20");

    let pro = shop.plan(credit_plan("50").included_credit("40"));
    pat.subscribe(&pro).unwrap();
    let subscription = pat.subscription();
    assert_eq!(subscription.id, id);
    assert_eq!(subscription.plan_id, pro.id);
    assert_eq!(pat.balances(), ["44", "3", "0"]);
    assert_eq!(pat.subscription().cycle, [at("2027-03-01"), at("2027-04-01")]);
    shop.go_to("2027-04-01");
    assert_eq!(pat.statement()[2..], ["upgrade 50.00 succeeded", "renewal 50.00 succeeded"]);
}

#[test]
fn an_upgrade_keeps_the_counts_unless_it_restarts_the_cycle() {
    for (dearer, start, end, price) in [
        (credit_plan("50"), "2027-03-01", "2027-04-01", "1"),
        (credit_plan("50").upgrade_cycle(UpgradeCycle::Restart), "2027-03-20", "2027-04-20", "2"),
        (credit_plan("50").every(BillingInterval::Year), "2027-03-20", "2028-03-20", "2"),
    ] {
        let shop = Scenario::starting("2027-03-01");
        let meter = shop.meter("m", RateType::Fixed, TierType::Requests, &[("0", "2"), ("1", "1")]);
        let metered = |terms: CreditTerms| shop.plan(terms.meters(&[meter]).overage_limit("3"));
        let pat = shop.subscriber(&metered(credit_plan("10")));
        pat.report(usage_on("m")).unwrap();
        pat.spend("3").unwrap();
        shop.go_to("2027-03-20");

        pat.subscribe(&metered(dearer)).unwrap();
        assert_eq!(pat.subscription().cycle, [at(start), at(end)]);
        assert_eq!(pat.balances(), ["58", "0", "3"]);
        assert_eq!(pat.price_of(usage_on("m")), price);
        if start == "2027-03-01" {
            pat.spend("1").refused("overage_limit_reached");
        } else {
            pat.spend("1").unwrap();
        }
    }
}

#[test]
fn an_upgrade_drops_a_pending_cancellation_or_downgrade() {
    let shop = Scenario::starting("2027-03-01");
    let (plan, pro) = (shop.plan(credit_plan("25")), shop.plan(credit_plan("50")));
    let (pat, sam) = (shop.subscriber(&plan), shop.subscriber(&plan));
    shop.go_to("2027-03-10");
    pat.cancel().unwrap();
    sam.subscribe(&shop.plan(credit_plan("5"))).unwrap();
    shop.go_to("2027-03-12");
    for customer in [&pat, &sam] {
        customer.subscribe(&pro).unwrap();
        assert_eq!(customer.subscription().pending_change, None);
    }
    shop.go_to("2027-04-01");
    for customer in [pat, sam] {
        assert_eq!(customer.statement()[2..], ["renewal 50.00 succeeded"]);
    }
}

#[test]
fn a_downgrade_waits_for_the_boundary_and_costs_nothing_now() {
    let shop = Scenario::starting("2027-03-01");
    let (pro, basic) = (shop.plan(credit_plan("50")), shop.plan(credit_plan("10")));
    let pat = shop.subscriber(&pro);
    pat.subscribe(&basic).unwrap();
    let subscription = pat.subscription();
    assert_eq!(subscription.plan_id, pro.id);
    assert_eq!(subscription.pending_change, Some(PendingChange::Downgrade(basic.id)));
    assert_eq!(subscription.cycle[1], at("2027-04-01"));
    assert_eq!(pat.balances(), ["50", "0", "0"]);

    shop.go_to("2027-04-01");
    let subscription = pat.subscription();
    assert_eq!(subscription.plan_id, basic.id);
    assert_eq!(subscription.pending_change, None);
    assert_eq!(pat.balances(), ["10", "0", "0"]);
    assert_eq!(pat.statement(), ["subscription 50.00 succeeded", "renewal 10.00 succeeded"]);
}

#[test]
fn the_ending_plans_rollover_decides_at_a_downgrade() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("50").rollover(Rollover::Full));
    pat.subscribe(&shop.plan(credit_plan("10"))).unwrap();
    let sam = shop.subscriber_of(credit_plan("50"));
    sam.subscribe(&shop.plan(credit_plan("10").rollover(Rollover::Full))).unwrap();
    shop.go_to("2027-04-01");
    assert_eq!(pat.balances(), ["60", "0", "0"]);
    assert_eq!(sam.balances(), ["10", "0", "0"]);
}

#[test]
fn a_downgrade_moves_the_anchor_only_if_the_interval_changes() {
    let shop = Scenario::starting("2027-03-01");
    shop.go_to("2028-01-31");
    let pro = shop.plan(credit_plan("50"));
    let (pat, sam) = (shop.subscriber(&pro), shop.subscriber(&pro));
    pat.subscribe(&shop.plan(credit_plan("10"))).unwrap();
    sam.subscribe(&shop.plan(credit_plan("10").every(BillingInterval::Week))).unwrap();
    shop.go_to("2028-03-08");
    assert_eq!(pat.subscription().cycle, [at("2028-02-29"), at("2028-03-31")]);
    assert_eq!(sam.subscription().cycle, [at("2028-03-07"), at("2028-03-14")]);
}

#[test]
fn an_equal_price_or_a_dearer_shorter_interval_is_a_downgrade() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("25"));
    use BillingInterval::{Month, Week, Year};
    for (amount, interval) in [("25", Month), ("25", Year), ("30", Week), ("10", Year)] {
        let pat = shop.subscriber(&plan);
        let other = shop.plan(credit_plan(amount).every(interval));
        pat.subscribe(&other).unwrap();
        assert_eq!(
            pat.subscription().pending_change,
            Some(PendingChange::Downgrade(other.id)),
            "{amount} a {interval}"
        );
        assert_eq!(pat.statement().len(), 1);
    }
}

#[test]
fn leaving_a_free_plan_for_a_shorter_paid_one_is_an_upgrade() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("0").every(BillingInterval::Year));
    pat.subscribe(&shop.plan(credit_plan("5").every(BillingInterval::Week))).unwrap();
    assert_eq!(pat.statement(), ["upgrade 5.00 succeeded"]);
    assert_eq!(pat.subscription().cycle, [at("2027-03-01"), at("2027-03-08")]);
}

#[test]
fn the_same_plan_drops_a_pending_change_and_is_otherwise_409() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("25"));
    let pat = shop.subscriber(&plan);
    pat.cancel().unwrap();
    let again = pat.plan_checkout(&plan);
    pat.subscribe(&plan).unwrap();
    assert_eq!(pat.subscription().pending_change, None);
    again.complete().conflicts();
    assert_eq!(pat.statement().len(), 1);
}

#[test]
fn each_pending_change_replaces_the_last_and_resume_drops_either() {
    let shop = Scenario::starting("2027-03-01");
    let (five, ten) = (shop.plan(credit_plan("5")), shop.plan(credit_plan("10")));
    let pat = shop.subscriber_of(credit_plan("25"));
    pat.subscribe(&five).unwrap();
    pat.subscribe(&ten).unwrap();
    assert_eq!(pat.subscription().pending_change, Some(PendingChange::Downgrade(ten.id)));
    for _ in 0..2 {
        pat.cancel().unwrap();
        let subscription = pat.subscription();
        assert_eq!(subscription.pending_change, Some(PendingChange::Cancellation));
        assert_eq!(subscription.cycle[1], at("2027-04-01"));
    }
    pat.subscribe(&five).unwrap();
    assert_eq!(pat.subscription().pending_change, Some(PendingChange::Downgrade(five.id)));

    let resumes = || {
        pat.resume().unwrap();
        assert_eq!(pat.subscription().pending_change, None);
    };
    resumes();
    resumes();
    pat.cancel().unwrap();
    resumes();
    shop.go_to("2027-04-01");
    assert_eq!(pat.statement()[1..], ["renewal 25.00 succeeded"]);
}

#[test]
fn the_kind_of_change_is_decided_when_the_checkout_completes() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("10"));
    let middle = shop.plan(credit_plan("25"));
    let session = pat.plan_checkout(&middle);
    pat.subscribe(&shop.plan(credit_plan("50"))).unwrap();
    session.complete().unwrap();
    assert_eq!(pat.subscription().pending_change, Some(PendingChange::Downgrade(middle.id)));
    assert_eq!(pat.charges().each(|it| it.amount), ["10.00", "50.00"]);
}

#[test]
fn assigning_a_plan_does_the_same_but_only_for_free_plans() {
    let shop = Scenario::starting("2027-03-01");
    let (free, paid) = (shop.plan(credit_plan("0")), shop.plan(credit_plan("25")));
    let pat = shop.customer();
    pat.assign(&paid).invalid("plan_id");
    pat.assign(&free).unwrap();
    let started = pat.subscription();
    assert_eq!(started.plan_id, free.id);
    pat.assign(&free).conflicts();

    pat.subscribe_with(&paid, TestCard::Pays).unwrap();
    pat.assign(&free).unwrap();
    let subscription = pat.subscription();
    assert_eq!(subscription.id, started.id);
    assert_eq!(subscription.plan_id, paid.id);
    assert_eq!(subscription.pending_change, Some(PendingChange::Downgrade(free.id)));
}
