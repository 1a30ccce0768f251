//! The limits check, the caps that it applies, and enrolment in the default plan.

use basalt::domain::product::terms::PlanType;

use crate::driver::*;

fn free_default() -> ProductTerms {
    monthly(0).default_plan()
}

#[test]
fn a_check_answers_for_its_units_and_spends_nothing() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(900).limit(10));
    let pat = shop.buyer(plan);
    pat.uses(4);
    for (units, allowed) in [(6, true), (7, false), (6, true)] {
        let verdict = pat.check(units);
        assert_eq!((verdict.denial.is_none(), verdict.remaining), (allowed, Some(6)));
        assert_eq!(verdict.purchase.unwrap().offer.item, plan);
    }
    shop.go_to("2027-05-01");
    assert_eq!(pat.remaining(), 10);
}

#[test]
fn the_cap_is_the_limit_or_on_a_free_plan_the_free_units() {
    let shop = Scenario::starting("2027-04-01");
    for (plan, cap) in [
        (monthly(0).limit(20).free_units(5), 20),
        (monthly(0).limit(0).free_units(5), 5),
        (monthly(0).free_units(0), -1),
        (ProductTerms::new(PlanType::UsageBased).free_units(5), 5),
        (monthly(900).free_units(5), -1),
        (monthly(900).limit(0), -1),
        (post_paid(10).limit(20).free_units(5), 20),
        (post_paid(10).limit(0).free_units(5), -1),
    ] {
        let pat = shop.buyer_of(plan.clone());
        assert_eq!(pat.remaining(), cap, "{plan:?}");
        assert_eq!(pat.may_use(21), cap == -1, "{plan:?}");
    }
}

#[test]
fn max_transactions_caps_the_events_of_a_period() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(100).max_transactions(2));
    pat.uses(50);
    pat.fails_a_call();
    assert!(pat.may_use(500));
    pat.uses(50);
    assert_eq!((pat.allowed(), pat.remaining()), (false, 0));
    pat.overuses(50, 50, "limit_reached");
    shop.go_to("2027-05-01");
    assert!(pat.allowed());
    assert_eq!(pat.paid(), ["1.00"]);
}

#[test]
fn max_usage_caps_a_customers_units_on_the_plan_for_ever() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(post_paid(100).limit(100).max_usage(150));
    let pat = shop.buyer(plan);
    assert_eq!(pat.remaining(), 100);
    pat.uses(90);
    shop.go_to("2027-05-01");
    assert_eq!(pat.remaining(), 60);
    pat.cancel_purchase_now().unwrap();
    shop.go_to("2027-07-01");
    pat.buy(plan).unwrap();
    pat.overuses(70, 10, "limit_reached");
    shop.go_to("2027-08-01");
    assert!(!pat.allowed());
    assert_eq!(pat.paid(), ["0.90", "0.60"]);
}

#[test]
fn a_one_time_purchases_caps_never_refill_but_each_purchase_has_its_own() {
    for terms in [one_time(500).max_usage(1), one_time(500).max_transactions(1)] {
        let shop = Scenario::starting("2027-04-01");
        let plan = shop.plan(terms.clone().repeatable());
        let pat = shop.buyer(plan);
        pat.uses(1);
        shop.go_to("2028-04-01");
        assert!(!pat.allowed(), "{terms:?}");
        pat.buy(plan).unwrap();
        assert!(pat.allowed(), "{terms:?}");
    }
}

#[test]
fn usage_goes_to_the_first_purchase_with_room_paid_then_one_time_then_free() {
    let shop = Scenario::starting("2027-04-01");
    let pack = shop.plan(one_time(500).max_usage(2));
    let paid = shop.plan(monthly(900).limit(2));
    let free = shop.plan(monthly(0).limit(2));
    for (running, order) in [(paid, [paid, pack]), (free, [pack, free])] {
        let pat = shop.buyer(pack);
        pat.buy(running).unwrap();
        for plan in order {
            assert_eq!((pat.allowed(), pat.serving_plan()), (true, Some(plan)));
            pat.uses(2);
        }
        assert!(!pat.allowed());
        assert_eq!(pat.purchases().each(|it| it.used), [2, 2]);
    }
}

#[test]
fn a_check_or_an_event_enrols_a_customer_in_a_free_default_plan_once() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(free_default().free_units(50));
    let (pat, sam) = (shop.customer(), shop.customer());
    assert_eq!([(); 10].map(|()| pat.remaining()), [50; 10]);
    for _ in 0..10 {
        sam.uses(2);
    }
    for (buyer, used) in [(pat, 0), (sam, 20)] {
        assert_eq!(buyer.purchases().each(|it| (it.plan, it.used)), [(plan, used)]);
    }
}

#[test]
fn a_customer_whose_paid_plan_ends_falls_back_to_the_free_default() {
    let shop = Scenario::starting("2027-04-01");
    let free = shop.plan(free_default().free_units(5));
    let pat = shop.buyer_of(monthly(900));
    pat.cancel_purchase().unwrap();
    shop.go_to("2027-05-01");
    assert_eq!((pat.allowed(), pat.remaining(), pat.serving_plan()), (true, 5, Some(free)));
}

#[test]
fn nobody_is_enrolled_again_once_their_access_has_expired() {
    let shop = Scenario::starting("2027-04-01");
    shop.plan(free_default().access_expiry_days(7));
    let pat = shop.customer();
    assert!(pat.allowed());
    shop.go_to("2027-04-08");
    pat.uses(1);
    assert!(!pat.allowed());
    assert_eq!(pat.purchases().each(|it| it.status), ["expired"]);
}

#[test]
fn only_an_active_default_plan_that_needs_no_payment_enrols() {
    for plan in [
        monthly(0),
        free_default().inactive(),
        monthly(900).default_plan(),
        pre_paid(10).default_plan(),
        post_paid(10).default_plan(),
    ] {
        let shop = Scenario::starting("2027-04-01");
        shop.plan(plan.clone());
        let pat = shop.customer();
        pat.uses(1);
        assert_eq!((pat.allowed(), pat.remaining()), (false, 0));
        assert_eq!(pat.purchases(), [], "{plan:?}");
    }
}
