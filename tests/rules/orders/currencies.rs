//! Prices in currencies with no, two and three decimals. Nothing is ever converted.

use crate::driver::*;

/// Each payment as in `12.34 KWD`, without trailing zeros.
fn payments(buyer: &Customer) -> Vec<String> {
    buyer.payments().each(|it| format!("{} {}", trimmed(dollars(&it.amount)), it.currency))
}

#[test]
fn a_price_counts_smallest_units_and_a_short_period_rounds_to_them() {
    // The second period is 10 of 31 days: 3225.8 of 10,000.
    for (currency, whole, short) in
        [("JPY", "10000", "3226"), ("EUR", "100", "32.26"), ("KWD", "10", "3.226")]
    {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop.buyer_of(monthly(10_000).currency(currency).access_expiry_days(40));
        assert_eq!(pat.purchase().price(), (10_000, currency));
        shop.go_to("2027-06-01");
        assert_eq!(payments(&pat), [whole, short].map(|sum| format!("{sum} {currency}")));
    }
}

#[test]
fn a_refund_is_a_whole_number_of_the_smallest_unit() {
    let shop = Scenario::starting("2027-04-01");
    for (currency, bad, good) in [("JPY", "0.5", "1"), ("KWD", "0.0005", "0.01")] {
        let pat = shop.buyer_of(one_time(5000).currency(currency));
        pat.refund_last_charge(bad).invalid("amount");
        assert_eq!(dollars(&pat.refund_last_charge(good).unwrap().refunded), dollars(good));
    }
}

#[test]
fn a_pricing_option_sets_every_fee_for_the_life_of_the_purchase() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(1900).setup_fee(500).pricing_option("jpy", 2800, 700));
    let pat = shop.customer();
    let buy_in = |code| pat.product_checkout(plan).card(TestCard::Pays).currency(code).complete();
    buy_in("GBP").invalid("currency");
    buy_in("jpy").unwrap();
    assert_eq!(pat.purchase().price(), (2800, "JPY"));
    shop.go_to("2027-05-01");

    buy_in("USD").unwrap();
    shop.go_to("2027-06-01");
    assert_eq!(payments(&pat), ["3500 JPY", "2800 JPY", "19 USD"]);
}

#[test]
fn usage_beside_a_fee_in_another_currency_is_its_own_charge_in_dollars() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(5000, 100).currency("JPY"));
    pat.uses(350);
    shop.go_to("2027-05-01");
    let mut paid = payments(&pat);
    paid.sort();
    assert_eq!(paid, ["2.5 USD", "5000 JPY", "5000 JPY"]);
}
