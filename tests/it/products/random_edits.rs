//! Seeded edits of plans and products: each changes only what it names, and a new buyer pays what
//! the plan then shows. An edit is sent alone, or inside the whole record as it was read.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;

const EDITS: usize = 25;

/// A value that can be edited, what it can become, and the fields that give the same term.
struct Field {
    path: &'static str,
    values: Value,
    term: &'static [&'static str],
}

fn field(path: &'static str, values: Value) -> Field {
    Field { path, values, term: &[] }
}

fn term(paths: &'static [&'static str], values: &Value) -> impl Iterator<Item = Field> {
    paths.iter().map(move |path| Field { path, values: values.clone(), term: paths })
}

/// `record` with `value` at `path`, where `null` is none.
fn with(mut record: Value, path: &str, value: &Value) -> Value {
    let (outer, key) = path.rsplit_once('/').expect("a path");
    let object = record.pointer_mut(outer).and_then(Value::as_object_mut).expect("an object");
    match value {
        Value::Null => object.remove(key),
        value => object.insert(key.into(), value.clone()),
    };
    record
}

/// The least that names `value` at `path`. A list of options says which currencies there are.
fn naming(record: &Value, path: &str, value: &Value) -> Value {
    match path[1..].split('/').collect::<Vec<_>>()[..] {
        [list, at, key] => {
            let currencies = record[list].each("currency").into_iter();
            let mut options: Vec<_> = currencies.map(|it| json!({"currency": it})).collect();
            options[at.parse::<usize>().expect("a place")][key] = value.clone();
            json!({list: options})
        }
        ref keys => keys.iter().rev().fold(value.clone(), |value, key| json!({*key: value})),
    }
}

/// Makes one edit of the record at `url`, and gives the record afterwards.
async fn edit(seller: &Seller, url: &str, fields: &[Field], rng: &mut StdRng) -> Value {
    let before = seller.get(url).await.ok();
    let Field { path, values, term } = fields.choose(rng).expect("a field");
    let value = values.items().choose(rng).expect("a value");
    let sent = match rng.random() && !value.is_null() {
        true => with(before.clone(), path, value),
        false => naming(&before, path, value),
    };
    let expected = term.iter().chain([path]).fold(before, |it, path| with(it, path, value));
    assert_eq!(seller.put(url, sent.clone()).await.ok(), expected, "after {sent}");
    expected
}

fn common_fields() -> Vec<Field> {
    let setup_fee = &["/setupFee", "/pricingOptions/0/setupFee"];
    let mut fields = vec![
        field("/name", json!(["A", "B"])),
        field("/hidden", json!([true, false])),
        field("/features", json!([{"sso": true}, {"seats": 5}])),
        field("/freeUnits", json!([0, 7])),
        field("/prorationPolicy/method", json!(["full", "none"])),
        field("/limits/maxTransactions", json!([50, 60, null])),
        field("/limits/maxUsage", json!([5000, null])),
        field("/limits/seats", json!([3, 4])),
        field("/availability/startDate", json!([at("2027-02-01"), null])),
        field("/availability/endDate", json!([at("2030-01-01"), null])),
        field("/availability/maxQuantity", json!([500, null])),
        field("/warranty/duration", json!([1, 3])),
        field("/pricingOptions/1/setupFee", json!([0, 450])),
    ];
    fields.extend(term(setup_fee, &json!([300, 700])));
    fields.extend(term(&["/billingCycle", "/interval"], &json!(["weekly", "yearly"])));
    fields
}

async fn edits_of_a_plan(seed: u64, plan: Value, own_fields: Vec<Field>) {
    let (seller, mut rng) = (Seller::open().await, StdRng::seed_from_u64(seed));
    let nested = json!({
        "setupFee": 500, "limits": {"maxTransactions": 90, "maxUsage": 9000, "seats": 2},
        "availability": {"startDate": at("2027-01-01"), "endDate": at("2029-01-01"), "maxQuantity": 99},
        "warranty": {"duration": 2, "unit": "years"}, "prorationPolicy": "proportional",
    });
    let plan = seller.plan(merged(plan, nested)).await;
    let fields: Vec<_> = common_fields().into_iter().chain(own_fields).collect();
    for _ in 0..EDITS {
        let shown = edit(&seller, &seller.plan_path(&plan), &fields, &mut rng).await;
        let fees = if rng.random() { &shown } else { &shown["pricingOptions"][1] };
        let cents: i64 = ["price", "setupFee"].iter().filter_map(|it| fees[it].as_i64()).sum();
        let pat = seller.customer().await;
        pat.buy_with(&plan, json!({"card": card::PAYS, "currency": fees["currency"]})).await.ok();
        let amount = format!("{}.{:02}", cents / 100, cents % 100);
        pat.charges().await.has(json!([{"amount": amount, "currency": fees["currency"]}]));
    }
}

fn options(fee: &str) -> Value {
    json!({"pricingOptions": [
        {"currency": "USD", fee: 1900}, {"currency": "EUR", fee: 1800, "setupFee": 400},
    ]})
}

#[tokio::test]
async fn of_plans_with_a_price() {
    let plans = [monthly(1900, json!({})), one_time(1900, json!({})), post_paid(10, json!({}))];
    let runs = (1..).zip(plans).map(|(seed, plan)| {
        let mut fields = vec![field("/pricingOptions/1/price", json!([900, 2750]))];
        fields.extend(term(&["/price", "/pricingOptions/0/price"], &json!([950, 2900])));
        edits_of_a_plan(seed, merged(plan, options("price")), fields)
    });
    join_all(runs).await;
}

#[tokio::test]
async fn of_hybrid_plans() {
    let runs = (4..7).map(|seed| {
        let mut fields = vec![
            field("/overagePolicy/allowOverage", json!([true, false])),
            field("/overagePolicy/overageRate", json!([250, 350, null])),
            field("/overagePolicy/maxOverage", json!([800, null])),
        ];
        let own =
            &["/price", "/basePrice", "/pricingOptions/0/price", "/pricingOptions/0/basePrice"];
        let euros = &["/pricingOptions/1/price", "/pricingOptions/1/basePrice"];
        fields.extend(term(own, &json!([950, 2900, 5900])).chain(term(euros, &json!([900, 2750]))));
        let policy = json!({"overagePolicy": {"overageRate": 300, "maxOverage": 50}});
        edits_of_a_plan(seed, hybrid(1900, 100, merged(policy, options("basePrice"))), fields)
    });
    join_all(runs).await;
}

#[tokio::test]
async fn of_products() {
    let (seller, mut rng) = (Seller::open().await, StdRng::seed_from_u64(7));
    seller.monthly(900).await;
    let mut fields = vec![
        field("/name", json!(["A", "B"])),
        field("/description", json!(["One", "Two"])),
        field("/imageUrl", json!(["https://shop.example/a.png", null])),
        field("/defaultCurrency", json!(["EUR", "USD"])),
        field("/taxBehavior", json!(["auto", "inclusive"])),
        field("/status", json!(["active", "inactive"])),
        field("/config", json!([{"a": 1}, {"b": 2}])),
    ];
    fields.extend(term(&["/type", "/productType"], &json!(["API", "App", "other"])));
    for _ in 0..2 * EDITS {
        edit(&seller, &seller.product_path(), &fields, &mut rng).await;
    }
}
