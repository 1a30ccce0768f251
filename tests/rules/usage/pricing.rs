//! What a request costs.

use crate::driver::*;

/// A customer with ample credit, on a plan that links one meter, `m`.
fn metered(rate: RateType, unit: TierType, tiers: &[(&str, &str)]) -> Customer {
    let shop = Scenario::starting("2027-03-01");
    let meter = shop.meter("m", rate, unit, tiers);
    shop.subscriber_of(credit_plan("10000").meters(&[meter]).overage(Overage::Block))
}

fn tokens(count: i64) -> Usage {
    usage_on("m").input_tokens(count)
}

const FALLING: [(&str, &str); 3] = [("0", "5"), ("1000000", "3"), ("10000000", "1")];

#[test]
fn each_kind_of_meter_prices_input_plus_output_of_its_own_unit() {
    let usage = tokens(500)
        .output_tokens(200)
        .input_characters(5000)
        .output_characters(2500)
        .input_seconds("2")
        .output_seconds("5");
    for (unit, rate, expected) in [
        (TierType::Tokens, "2", "0.0014"),
        (TierType::Characters, "15", "0.1125"),
        (TierType::Minutes, "0.10", "0.011666666667"),
        (TierType::Requests, "0.01", "0.01"),
    ] {
        let pat = metered(RateType::Fixed, unit, &[("0", rate)]);
        assert_eq!(pat.price_of(usage.clone()), expected, "{unit}");
    }
}

#[test]
fn tiers_are_graduated_over_the_cycles_running_quantity() {
    let pat = metered(RateType::Fixed, TierType::Tokens, &FALLING);
    assert_eq!(pat.price_of(tokens(900_000)), "4.5");
    let bill = &pat.report(tokens(300_000)).unwrap().bill;
    assert_eq!(bill.price, dollars("1.100000000000"));
    assert_eq!((bill.rate_type, bill.tier_type), (RateType::Fixed, TierType::Tokens));
    let slices = || bill.slices.clone();
    assert_eq!(slices().each(|it| it.tier.start.to_whole()), [0, 1_000_000].map(Some));
    assert_eq!(slices().each(|it| it.quantity.to_whole()), [100_000, 200_000].map(Some));
    assert_eq!(slices().each(|it| it.cost), ["0.500000000000", "0.600000000000"].map(dollars));
    assert_eq!(bill.slices[1].tier.rate, dollars("3.00"));
    assert_eq!(pat.price_of(tokens(10_800_000)), "28.4");
    assert_eq!(pat.balances(), ["9966", "0", "0"]);
}

#[test]
fn a_tier_is_as_wide_as_the_gap_to_the_next_however_requests_are_grouped() {
    let tiers = [("0", "5"), ("500", "3"), ("2000", "1")];
    let pat = metered(RateType::Fixed, TierType::Requests, &tiers);
    for (more, left) in [(500, "7500"), (1, "7497"), (999, "4500"), (500, "3000"), (1, "2999")] {
        for _ in 0..more {
            pat.report(usage_on("m")).unwrap();
        }
        assert_eq!(pat.balances()[0], left);
    }

    let tiers = [("0", "5000000"), ("500", "3000000"), ("2000", "1000000")];
    for (count, total) in [(500, "2500"), (501, "2503"), (2000, "7000"), (2001, "7001")] {
        let pat = metered(RateType::Fixed, TierType::Tokens, &tiers);
        assert_eq!(pat.price_of(tokens(count)), total);
    }
}

#[test]
fn tiers_count_for_one_subscription_meter_and_cycle() {
    let shop = Scenario::starting("2027-03-01");
    let tiers = [("0", "2"), ("1", "1")];
    let first = shop.meter("m", RateType::Fixed, TierType::Requests, &tiers);
    let second = shop.meter("n", RateType::Fixed, TierType::Requests, &tiers);
    let plan = shop.plan(credit_plan("25").meters(&[first, second]));
    let (pat, sam) = (shop.subscriber(&plan), shop.subscriber(&plan));

    assert_eq!(pat.price_of(usage_on("m")), "2");
    assert_eq!(pat.price_of(usage_on("m")), "1");
    assert_eq!(sam.price_of(usage_on("m")), "2");
    assert_eq!(pat.price_of(usage_on("n")), "2");
    shop.go_to("2027-04-01");
    assert_eq!(pat.price_of(usage_on("m")), "2");
    pat.cancel_now().unwrap();
    pat.subscribe(&plan).unwrap();
    assert_eq!(pat.price_of(usage_on("m")), "2");
}

#[test]
fn each_tiers_part_is_rounded_half_to_even() {
    // A token costs half of the last place.
    let pat = metered(RateType::Fixed, TierType::Tokens, &[("0", "0.0000005")]);
    for (count, expected) in [(1, "0"), (3, "0.000000000002"), (5, "0.000000000002")] {
        assert_eq!(pat.price_of(tokens(count)), expected);
    }
    // Two halves round to nothing each, where their sum would be one.
    let pat = metered(RateType::Fixed, TierType::Tokens, &[("0", "0.0000005"), ("1", "0.0000005")]);
    assert_eq!(pat.price_of(tokens(2)), "0");
}

#[test]
fn a_minutes_meter_counts_seconds_and_they_may_be_fractional() {
    let pat = metered(RateType::Fixed, TierType::Minutes, &[("0", "60"), ("1.5", "6")]);
    assert_eq!(pat.price_of(usage_on("m").input_seconds("0.25")), "0.25");
    assert_eq!(pat.price_of(usage_on("m").output_seconds("2.25")), "1.35");
}

#[test]
fn a_percentage_meter_takes_the_share_of_the_tier_reached_before_the_request() {
    let pat = metered(RateType::Percentage, TierType::Tokens, &[("0", "10"), ("1000", "5")]);
    pat.report(tokens(1)).invalid("cost");
    assert_eq!(pat.price_of(tokens(999).cost("0.0581")), "0.00581");
    assert_eq!(pat.price_of(tokens(1).cost("2")), "0.2");
    let bill = &pat.report(tokens(1).cost("2")).unwrap().bill;
    assert_eq!(trimmed(bill.price), "0.1");
    assert_eq!(bill.cost, Some(dollars("2")));
    assert_eq!(bill.rate_type, RateType::Percentage);
}

#[test]
fn a_refused_request_does_not_count_towards_the_tiers_and_a_partial_one_counts_whole() {
    let pat = metered(RateType::Fixed, TierType::Tokens, &[("0", "1000000"), ("20000", "0")]);
    pat.report(tokens(20_000)).refused("insufficient_credits");
    assert_eq!(pat.price_of(tokens(1)), "1");
    assert_eq!(pat.price_of(tokens(19_999).allow_partial(true)), "19999");
    assert_eq!(pat.price_of(tokens(5)), "0");
}
