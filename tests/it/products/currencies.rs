//! Prices in currencies with no, two and three decimals. Nothing is ever converted.

use super::*;

/// Each payment as in `12.34 KWD`, without trailing zeros.
async fn payments(buyer: &Buyer) -> Vec<String> {
    let line =
        |charge: &Value| format!("{} {}", charge["amount"].amount(), charge["currency"].text());
    buyer.payments().await.items().iter().map(line).collect()
}

#[tokio::test]
async fn a_price_counts_smallest_units_and_a_short_period_rounds_to_them() {
    // The second period is 10 of 31 days: 3225.8 of 10,000.
    for (currency, whole, short) in
        [("JPY", "10000", "3226"), ("EUR", "100", "32.26"), ("KWD", "10", "3.226")]
    {
        let seller = Seller::open().await;
        let fields = json!({"currency": currency, "accessExpiryDays": 40});
        let pat = seller.buyer_of(monthly(10_000, fields)).await;
        pat.purchase().await.has(json!({"amount": 10_000, "currency": currency}));
        seller.go_to("2027-06-01").await;
        assert_eq!(payments(&pat).await, [whole, short].map(|sum| format!("{sum} {currency}")));
    }
}

#[tokio::test]
async fn a_refund_is_a_whole_number_of_the_smallest_unit() {
    let seller = Seller::open().await;
    for (currency, bad, good) in [("JPY", "0.5", "1"), ("KWD", "0.0005", "0.01")] {
        let pat = seller.buyer_of(one_time(5000, json!({"currency": currency}))).await;
        let path = format!("/v1/charges/{}/refunds", pat.last_charge().await["charge_id"].text());
        seller.post(&path, json!({"amount": bad})).await.invalid("amount");
        assert_eq!(
            seller.post(&path, json!({"amount": good})).await.ok()["refunded"].amount(),
            good
        );
    }
}

#[tokio::test]
async fn a_pricing_option_sets_every_fee_for_the_life_of_the_purchase() {
    let seller = Seller::open().await;
    let options = json!([{"currency": "jpy", "price": 2800, "setupFee": 700}]);
    let plan =
        seller.plan(monthly(1900, json!({"setupFee": 500, "pricingOptions": options}))).await;
    let pat = seller.customer().await;
    let paying_in = |currency: &str| json!({"card": card::PAYS, "currency": currency});
    pat.buy_with(&plan, paying_in("GBP")).await.invalid("currency");
    pat.buy_with(&plan, paying_in("jpy")).await.ok();
    pat.purchase().await["planSnapshot"].has(json!({"price": 2800, "currency": "JPY"}));
    seller.go_to("2027-05-01").await;

    pat.buy_with(&plan, paying_in("USD")).await.ok();
    seller.go_to("2027-06-01").await;
    assert_eq!(payments(&pat).await, ["3500 JPY", "2800 JPY", "19 USD"]);
}

#[tokio::test]
async fn pricing_tiers_are_in_the_plans_own_currency() {
    let seller = Seller::open().await;
    let fields = json!({
        "pricingTiers": [{"name": "Pro", "price": 2900}],
        "pricingOptions": [{"currency": "EUR", "price": 1700}],
    });
    let (plan, pat) = (seller.plan(monthly(1900, fields)).await, seller.customer().await);
    pat.intent(json!({"planRef": plan, "pricingTier": "Pro", "currency": "EUR"})).await.fails(400);
}

#[tokio::test]
async fn no_tax_is_collected() {
    let seller = Seller::open().await;
    let fields = json!({"currency": "EUR", "taxBehavior": "exclusive"});
    let (plan, pat) = (seller.plan(monthly(1900, fields)).await, seller.customer().await);
    let intent = pat.intent(json!({"planRef": plan})).await.is(201)["processorPaymentId"].text();
    let details = json!({"isBusiness": true, "country": "DE", "taxId": "DE123456789"});
    let answer = pat.send(&format!("payment-intents/{intent}/business-details"), details).await;
    answer.ok()["taxBreakdown"].has(json!({
        "subtotal": 1900, "taxAmount": 0, "total": 1900, "currency": "EUR",
        "treatment": "not_collecting",
    }));
    seller.complete(&intent, json!({"card": card::PAYS})).await.ok();
    assert_eq!(payments(&pat).await, ["19 EUR"]);
}
