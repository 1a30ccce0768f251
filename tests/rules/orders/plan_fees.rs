//! Where several fields give one fee, the one that changed wins; and no currency gives a plan away.

use basalt::api::solvapay::plan_input::PlanInput;
use basalt::api::solvapay::views::plan::PlanView;
use basalt::domain::calendar::Time;
use basalt::domain::currency::Currency;
use basalt::domain::product::listing::{Listing, Listings};
use basalt::domain::product::plan::ProductPlan;
use basalt::domain::product::terms::{PlanType, PricingOption, Terms};
use basalt::domain::refusal::Refusal;
use serde_json::json;
use uuid::Uuid;

use crate::driver::*;

const NOW: Time = Time::UNIX_EPOCH;

fn option(code: &str, price: i64, base_price: Option<i64>) -> PricingOption {
    let currency = Currency::parse(code).unwrap();
    PricingOption { currency, price, base_price, setup_fee: None, default: false }
}

fn draft(plan_type: PlanType, describe: impl FnOnce(&mut Terms)) -> ProductPlan {
    let mut plan = ProductPlan::new(Uuid::max().into(), Uuid::nil().into(), plan_type, NOW);
    describe(plan.terms_mut());
    plan
}

fn created(plan: ProductPlan) -> Result<Listing, Refusal> {
    let mut listing = Listing::new(plan.product_id, NOW);
    listing.put_plan(plan, None, NOW).map(|()| listing)
}

/// The plan as the catalog has it, if it was stored without today's checks.
fn loaded(plan: ProductPlan) -> Listing {
    let (id, mut listings) = (plan.product_id, Listings::default());
    listings.put(Listing { plans: vec![plan], ..Listing::new(id, NOW) });
    Listing::clone(listings.get(id))
}

fn edited(listing: &Listing, edit: impl FnOnce(&mut Terms)) -> Result<Listing, Refusal> {
    let (mut listing, mut plan) = (listing.clone(), listing.plans[0].clone());
    edit(plan.terms_mut());
    listing.put_plan(plan, None, NOW).map(|()| listing)
}

/// What a buyer pays in each currency, the plan's own first. Every field must show the same.
#[track_caller]
fn fees(listing: &Listing) -> Vec<String> {
    let plan = listing.plans[0].freeze();
    let fee = |currency: Currency| currency.minor(plan.pick(None, Some(currency)).unwrap().fee);
    let view = serde_json::to_value(PlanView::new(&listing.plans[0], false, 0)).unwrap();
    for shown in view["pricingOptions"].as_array().into_iter().flatten().chain([&view]) {
        let charged = fee(Currency::parse(shown["currency"].as_str().unwrap()).unwrap());
        assert_eq!(
            [&shown["price"], shown.get("basePrice").unwrap_or(&shown["price"])],
            [charged; 2]
        );
    }
    plan.currencies().into_iter().map(|it| format!("{} {it}", fee(it))).collect()
}

fn in_dollars_and_euros() -> Listing {
    let options = vec![option("USD", 0, Some(4900)), option("EUR", 0, Some(4500))];
    created(draft(PlanType::Hybrid, |it| {
        (it.base_price, it.pricing_options) = (Some(4900), options)
    }))
    .unwrap()
}

#[test]
fn a_new_price_is_charged_on_a_plan_that_has_a_base_price() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(hybrid(4900, 1000));
    shop.edit_product_plan(plan, |it| it.price(5900));
    assert_eq!(shop.buyer(plan).purchase().price(), (5900, "USD"));
}

#[test]
fn any_field_of_a_fee_changes_the_others_and_two_must_agree() {
    let fields: [fn(&mut Terms, i64); 4] = [
        |it, fee| it.price = fee,
        |it, fee| it.base_price = Some(fee),
        |it, fee| it.pricing_options[0].price = fee,
        |it, fee| it.pricing_options[0].base_price = Some(fee),
    ];
    let plan = in_dollars_and_euros();
    for (at, first) in fields.iter().enumerate() {
        assert_eq!(fees(&edited(&plan, |it| first(it, 5900)).unwrap()), ["5900 USD", "4500 EUR"]);
        for second in &fields[..at] {
            let both = |other| {
                edited(&plan, |it| {
                    first(it, 5900);
                    second(it, other);
                })
            };
            assert_eq!(fees(&both(5900).unwrap()), ["5900 USD", "4500 EUR"]);
            assert!(both(6900).unwrap_err().message.contains("give one fee"));
        }
    }
}

#[test]
fn a_price_that_changes_beside_another_currencys_is_kept() {
    let plan = edited(&in_dollars_and_euros(), |it| {
        it.price = 5900;
        it.pricing_options[1].price = 5500;
    });
    assert_eq!(fees(&plan.unwrap()), ["5900 USD", "5500 EUR"]);
}

#[test]
fn another_default_currency_keeps_the_fee_of_each() {
    let (plan, euro) = (in_dollars_and_euros(), Currency::parse("EUR").unwrap());
    let by_currency = edited(&plan, |it| it.currency = euro).unwrap();
    assert_eq!(fees(&by_currency), ["4500 EUR", "4900 USD"]);
    assert_eq!(edited(&plan, |it| it.pricing_options[1].default = true).unwrap(), by_currency);
    edited(&plan, |it| {
        it.currency = Currency::parse("GBP").unwrap();
        it.pricing_options[1].default = true;
    })
    .invalid("currency");
}

#[test]
fn a_paid_plan_is_free_in_no_currency() {
    let plan = |price, euros| {
        created(draft(PlanType::Recurring, |it| {
            (it.price, it.pricing_options) = (price, vec![euros])
        }))
    };
    assert_eq!(fees(&plan(1900, option("EUR", 0, Some(1800))).unwrap()), ["1900 USD", "1800 EUR"]);
    assert_eq!(fees(&plan(0, option("EUR", 0, None)).unwrap()), ["0 USD", "0 EUR"]);
    plan(1900, option("EUR", 0, None)).invalid("pricing_options.0.price");
    plan(1900, option("EUR", 1700, Some(1800))).invalid("pricing_options.0.price");
    plan(0, option("EUR", 1800, None)).invalid("price");
    edited(&in_dollars_and_euros(), |it| it.base_price = Some(0)).invalid("price");

    let waived = PricingOption { setup_fee: Some(0), ..option("EUR", 0, None) };
    created(draft(PlanType::OneTime, |it| {
        (it.setup_fee, it.pricing_options) = (500, vec![waived])
    }))
    .invalid("pricing_options.0.setup_fee");
}

#[test]
fn a_stored_plan_that_was_free_in_a_currency_is_not_sold_so_and_can_be_edited() {
    for (price, euros, sold) in [
        (1900, option("EUR", 0, Some(1800)), &["1900 USD", "1800 EUR"][..]),
        (1900, option("EUR", 0, None), &["1900 USD"]),
        (0, option("EUR", 1800, None), &["1800 EUR"]),
    ] {
        let stored =
            draft(PlanType::Recurring, |it| (it.price, it.pricing_options) = (price, vec![euros]));
        // An open checkout has the terms as they were stored.
        let in_euros = stored.freeze().pick(None, Some(euros.currency));
        assert!(in_euros.ok().is_none_or(|offer| offer.fee.is_positive()));
        let plan = loaded(stored);
        assert_eq!(fees(&plan), sold);
        assert_eq!(fees(&edited(&plan, |it| it.name = "Renamed".into()).unwrap()), sold);
    }
}

#[test]
fn a_stored_price_that_was_never_charged_shows_the_fee_and_can_be_set_again() {
    let plan = loaded(draft(PlanType::Hybrid, |it| (it.price, it.base_price) = (5900, Some(4900))));
    assert_eq!(fees(&plan), ["4900 USD"]);
    let sent = |plan: &Listing, body| {
        let (mut listing, mut plan) = (plan.clone(), plan.plans[0].clone());
        PlanInput::from_json(&body).unwrap().apply(&mut plan).unwrap();
        listing.put_plan(plan, None, NOW).map(|()| listing).unwrap()
    };
    assert_eq!(fees(&sent(&plan, json!({"price": 5900}))), ["5900 USD"]);

    // A program that sends both of its figures every time is charged its base price, as it was.
    let mut plan = plan;
    for base_price in [4900, 3900, 3900] {
        plan = sent(&plan, json!({"price": 5900, "basePrice": base_price}));
        assert_eq!(fees(&plan), [format!("{base_price} USD")]);
    }
}
