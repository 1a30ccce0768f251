//! Changing product plan: what happens now, and what waits for the end of the period.

use basalt::domain::product::activation::Activation;

use crate::driver::*;

#[test]
fn by_default_a_higher_fee_is_charged_in_full_and_starts_a_new_period() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(1000));
    let (old, dearer) = (pat.purchase(), shop.plan(monthly(3000)));
    shop.go_to("2027-04-11");
    pat.buy(dearer).unwrap();
    let [new, replaced] = &pat.purchases()[..] else { panic!("{:?}", pat.purchases()) };
    assert_eq!((new.status, new.plan, new.renews_at), ("active", dearer, Some(at("2027-05-11"))));
    assert_eq!((replaced.id, replaced.ends_at), (old.id, Some(at("2027-04-11"))));
    assert_eq!(pat.running_plans(), [dearer]);
    shop.go_to("2027-05-11");
    assert_eq!(pat.paid(), ["10.00", "30.00", "30.00"]);
}

#[test]
fn some_changes_wait_and_are_charged_when_they_take_effect() {
    use ProrationMethod::{Full, Proportional};
    for (old, new, fee) in [
        (monthly(1000), monthly(500), "5.00"),
        (monthly(1000), monthly(1000), "10.00"),
        (monthly(1000), monthly(3000).billing_cycle(BillingCycle::Weekly), "30.00"),
        (monthly(1000).proration(ProrationMethod::None), monthly(3000).proration(Full), "30.00"),
        (
            monthly(1000).proration(ProrationMethod::None),
            monthly(500).proration(Proportional),
            "5.00",
        ),
        (monthly(1000).proration(Full), monthly(3000).currency("EUR"), "30.00"),
        (monthly(1000).proration(Proportional), monthly(3000).currency("EUR"), "30.00"),
    ] {
        let shop = Scenario::starting("2027-04-01");
        let (first, second) = (shop.plan(old), shop.plan(new.clone()));
        let pat = shop.buyer(first);
        shop.go_to("2027-04-11");
        pat.buy(second).unwrap();
        let purchase = pat.purchase();
        assert_eq!(purchase.plan, first);
        assert_eq!(purchase.pending_plan, Some(second));
        assert_eq!(pat.paid(), ["10.00"], "{new:?}");

        shop.go_to("2027-05-01");
        let purchase = pat.purchase();
        assert_eq!(purchase.plan, second);
        assert_eq!(purchase.status, "active");
        assert_eq!(purchase.started_at, at("2027-05-01"));
        assert_eq!(pat.paid(), ["10.00", fee], "{new:?}");
    }
}

#[test]
fn a_change_that_waits_keeps_the_terms_that_were_agreed() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3000));
    let cheaper = shop.plan(monthly(1000).setup_fee(200));
    pat.buy(cheaper).unwrap();
    shop.edit_product_plan(cheaper, |it| it.price(2000));
    shop.delete_product_plan(cheaper);
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["30.00", "12.00", "10.00"]);
}

#[test]
fn the_same_plan_again_drops_what_is_pending_or_is_a_conflict() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(3000));
    let pat = shop.buyer(plan);
    let before = pat.purchases();
    pat.buy(plan).conflicts();
    assert!(matches!(pat.activate(plan), Ok(Activation::AlreadyActive(_))));

    pat.buy(shop.plan(monthly(1000))).unwrap();
    pat.buy(plan).unwrap();
    assert_eq!(pat.purchases(), before);
    pat.cancel_purchase().unwrap();
    pat.buy(plan).unwrap();
    assert_eq!(pat.purchases(), before);
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["30.00", "30.00"]);
}

#[test]
fn a_change_replaces_a_pending_cancellation() {
    for (price, paid) in [(500, vec!["10.00", "5.00"]), (3000, vec!["10.00", "30.00", "30.00"])] {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop.buyer_of(monthly(1000));
        pat.cancel_purchase().unwrap();
        pat.buy(shop.plan(monthly(price))).unwrap();
        assert_eq!(pat.purchase().cancellation, None);
        shop.go_to("2027-05-01");
        assert_eq!(pat.paid(), paid);
    }
}

#[test]
fn a_cancellation_replaces_a_pending_change() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3000));
    pat.buy(shop.plan(monthly(1000))).unwrap();
    assert_eq!(pat.cancel_purchase().unwrap().pending_plan, None);
    shop.go_to("2027-06-01");
    assert_eq!(pat.purchases().each(|it| it.status), ["cancelled"]);
    assert_eq!(pat.paid(), ["30.00"]);
}

#[test]
fn activating_a_free_plan_does_not_forfeit_a_paid_period() {
    let shop = Scenario::starting("2027-04-01");
    let (paid, free) = (shop.plan(monthly(3000)), shop.plan(monthly(0)));
    let pat = shop.buyer(paid);
    pat.activate(free).unwrap();
    let purchase = pat.purchase();
    assert_eq!(purchase.plan, paid);
    assert_eq!(purchase.pending_plan, Some(free));
    shop.go_to("2027-05-01");
    assert_eq!(pat.purchase().plan, free);
    assert_eq!(pat.paid(), ["30.00"]);
}

#[test]
fn a_declined_upgrade_changes_nothing() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(1000, 100));
    pat.uses(40);
    let before = pat.purchases();
    let dearer = shop.plan(monthly(3000));
    pat.buy_with(dearer, TestCard::Declines).refused("card_declined");
    assert_eq!(pat.purchases(), before);
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["10.00", "10.00"]);
}

#[test]
fn usage_so_far_is_billed_on_the_old_terms() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(1000, 100));
    pat.uses(350);
    pat.buy(shop.plan(hybrid(3000, 1000))).unwrap();
    assert_eq!(pat.purchase().used, 0);
    shop.go_to("2027-05-01");
    let mut paid = pat.paid();
    paid.sort();
    assert_eq!(paid, ["10.00", "2.50", "30.00", "30.00"]);
}

#[test]
fn leaving_a_plan_with_no_fee_is_immediate() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(100).proration(ProrationMethod::None));
    let euros = shop.plan(monthly(900).currency("EUR"));
    pat.buy(euros).unwrap();
    assert_eq!(pat.purchase().plan, euros);
    assert_eq!(pat.paid(), ["9.00"]);
}

#[test]
fn returning_to_a_free_plan_resumes_its_period_and_its_counts() {
    let shop = Scenario::starting("2027-04-01");
    let free = shop.plan(monthly(0).default_plan().free_units(10));
    let (other, pat) = (shop.plan(pre_paid(100)), shop.customer());
    pat.uses(8);
    shop.go_to("2027-04-10");
    pat.activate(other).unwrap();
    pat.activate(free).unwrap();
    assert_eq!(pat.remaining(), 2);
    pat.cancel_purchase_now().unwrap();
    assert_eq!(pat.remaining(), 2);
    shop.go_to("2027-05-01");
    assert_eq!(pat.remaining(), 10);
}

#[test]
fn a_resumed_period_gives_no_free_units_again_and_bills_none_twice() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(post_paid(100).free_units(50));
    let pat = shop.buyer(plan);
    pat.uses(150);
    pat.cancel_purchase_now().unwrap();
    shop.go_to("2027-04-10");
    pat.buy(plan).unwrap();
    pat.uses(70);
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["1.00", "0.70"]);
}

#[test]
fn returning_after_the_period_starts_afresh() {
    let shop = Scenario::starting("2027-04-01");
    let free = shop.plan(monthly(0).free_units(10));
    let pat = shop.buyer(free);
    pat.uses(8);
    pat.cancel_purchase_now().unwrap();
    shop.go_to("2027-05-10");
    pat.activate(free).unwrap();
    assert_eq!(pat.purchase().used, 0);
    assert_eq!(pat.purchase().period, Some([at("2027-05-10"), at("2027-06-10")]));
}

#[test]
fn coming_back_to_a_plan_with_no_fee_neither_refills_nor_bills_twice() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(post_paid(1000).free_units(10));
    let pat = shop.buyer(plan);
    pat.uses(30);
    pat.cancel_purchase_now().unwrap();
    shop.wait_days(5);
    pat.buy(plan).unwrap();
    pat.uses(10);
    shop.wait_days(25);
    assert_eq!(pat.net_paid(), ["2.00", "1.00"]);
}
