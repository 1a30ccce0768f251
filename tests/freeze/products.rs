//! Products, and buyers of every type of plan in every state.

use crate::scenario::customer;
use crate::seller::*;
use crate::support::*;

/// What the later parts need of the first.
pub struct Buyers {
    seller: Seller,
    cheap: String,
    dear: String,
}

async fn buyer(seller: &Seller, name: &str, plan: &str, card: &str) -> Buyer {
    let buyer = newcomer(seller, name).await;
    buyer.buy_with(plan, json!({"card": card})).await.ok();
    buyer
}

async fn buyer_of(seller: &Seller, name: &str, plan: Value) -> Buyer {
    buyer(seller, name, &seller.plan(plan).await, card::PAYS).await
}

async fn newcomer(seller: &Seller, name: &str) -> Buyer {
    seller.known(&customer(seller, name).await.id)
}

pub async fn begin(shop: &Shop) -> Buyers {
    let seller = Seller::of(shop).await;
    catalog(shop).await;
    fees(&seller).await;
    currencies(&seller).await;
    metered(&seller).await;
    wallets(&seller).await;
    tools(shop).await;

    let prorated = json!({"prorationPolicy": {"method": "proportional"}});
    let cheap = seller.plan(monthly(3000, prorated)).await;
    let dear = seller.plan(monthly(6000, json!({"prorationPolicy": {"method": "none"}}))).await;
    for name in ["prorated", "purchase-cancelled", "purchase-cancelling"] {
        buyer(&seller, name, &cheap, card::PAYS).await;
    }
    buyer(&seller, "changing-plan", &dear, card::PAYS).await;
    let with_overage = seller.plan(hybrid(900, 10, json!({}))).await;
    buyer(&seller, "purchase-past-due", &with_overage, card::DECLINES_LATER).await;
    buyer(&seller, "fee-in-flight", &cheap, card::SLOW).await;
    let trial = seller.plan(monthly(900, json!({"trialDays": 14}))).await;
    buyer(&seller, "converted", &trial, card::PAYS).await;
    for name in ["suspended", "unsuspended"] {
        newcomer(&seller, name).await.buy(&trial).await.ok();
    }
    Buyers { seller, cheap, dear }
}

/// Every optional field and every status of a product and of a plan.
async fn catalog(shop: &Shop) {
    let (seller, document) = (Seller::of(shop).await, json!({"note": "Kept as given", "n": 1.5}));
    let described = json!({
        "description": "Maps of the world", "imageUrl": "https://shop.example/atlas.png",
        "productType": "API", "defaultCurrency": "EUR", "config": document, "metadata": document,
    });
    shop.put(&seller.product_path(), described).await.ok();
    for (status, tax) in [("active", "auto"), ("inactive", "inclusive"), ("archived", "exclusive")]
    {
        let fields = json!({
            "status": status, "taxBehavior": tax, "hidden": true, "maxActiveUsers": 5,
            "description": "For teams", "features": document, "metadata": document,
            "usageTracking": document, "fulfillment": document, "warranty": document,
            "returnPolicy": document, "limits": {"maxTransactions": 9, "maxUsage": 99, "seats": 2},
            "availability": {"startDate": at("2027-01-01"), "endDate": at("2029-01-01"), "maxQuantity": 9},
        });
        seller.plan(monthly(1000, fields)).await;
        let product = json!({"name": "Taxed", "taxBehavior": tax, "status": "inactive"});
        shop.post("/v1/sdk/products", product).await.is(201);
    }
    let retired = Seller::of(shop).await;
    let plan = retired.monthly(1200).await;
    buyer(&retired, "of-a-deleted-plan", &plan, card::PAYS).await;
    retired.edit_plan(&plan, json!({"price": 1500})).await.ok();
    shop.delete(&retired.plan_path(&plan)).await.ok();
    shop.delete(&Seller::of(shop).await.product_path()).await.ok();
}

async fn fees(seller: &Seller) {
    for (name, fields) in [
        ("setup-fee", json!({"setupFee": 500, "billingCycle": "quarterly"})),
        ("weekly-fee", json!({"billingCycle": "weekly", "accessExpiryDays": 60})),
        ("yearly-fee", json!({"billingCycle": "yearly"})),
        ("custom-cycle", json!({"billingCycle": "custom", "billingCycleDays": 45})),
        ("expired", json!({"autoRenew": false})),
        ("trialing", json!({"trialDays": 60})),
    ] {
        buyer_of(seller, name, monthly(1900, fields)).await;
    }
    buyer_of(seller, "one-time", one_time(500, json!({"limits": {"maxUsage": 300}})))
        .await
        .uses(200)
        .await;

    let tiers = json!([{"name": "Small", "price": 900}, {"name": "Large", "price": 2900, "features": {"seats": 9}}]);
    let plan = seller.plan(monthly(900, json!({"pricingTiers": tiers}))).await;
    let tiered = newcomer(seller, "tiered").await;
    let order = json!({"planRef": plan, "pricingTier": "Large", "description": "For the team"});
    let intent = tiered.intent(order).await.is(201)["processorPaymentId"].text();
    let business = json!({"isBusiness": true, "businessName": "Example Labs", "country": "SE"});
    seller.post(&format!("/v1/sdk/payment-intents/{intent}/business-details"), business).await.ok();
    seller.complete(&intent, json!({"card": card::PAYS})).await.ok();
    // Left to expire.
    tiered.send("checkout-sessions", json!({})).await.is(201);
}

/// With no, two and three decimals.
async fn currencies(seller: &Seller) {
    buyer_of(seller, "in-euros", monthly(1999, json!({"currency": "EUR"}))).await;
    let short = json!({"currency": "KWD", "accessExpiryDays": 100});
    buyer_of(seller, "in-dinars", monthly(10_000, short)).await;
    let options = json!([{"currency": "JPY", "price": 2800, "setupFee": 700}]);
    let plan = seller.plan(monthly(1900, json!({"pricingOptions": options}))).await;
    let answers = json!({"card": card::PAYS, "currency": "JPY"});
    newcomer(seller, "in-yen").await.buy_with(&plan, answers).await.ok();
}

async fn metered(seller: &Seller) {
    let tiers = json!([
        {"name": "First", "minUsage": 0, "maxUsage": 100, "creditsPerUnit": 200},
        {"minUsage": 101, "creditsPerUnit": 50},
    ]);
    let capped = json!({"allowOverage": true, "overageRate": 150, "maxOverage": 120});
    for (name, plan) in [
        ("hybrid", hybrid(900, 500, json!({"rolloverUnusedUnits": true}))),
        (
            "fee-first",
            hybrid(900, 10, json!({"billingStrategy": "recurring_first", "usageTiers": tiers})),
        ),
        (
            "usage-first",
            hybrid(900, 10, json!({"billingStrategy": "usage_first", "overagePolicy": capped})),
        ),
        ("post-paid", post_paid(100, json!({"freeUnits": 20}))),
        ("carrying", post_paid(7, json!({}))),
    ] {
        buyer_of(seller, name, plan).await.uses(200).await;
    }
    let reporter = seller.known("hybrid");
    let actions = ["api_call", "transaction", "hour", "email", "storage", "custom"];
    for (action, outcome) in actions.into_iter().zip(["success", "paywall", "fail"].repeat(2)) {
        let event = json!({
            "actionType": action, "outcome": outcome, "idempotencyKey": action, "duration": 12.5,
            "description": "A call", "errorMessage": "It was slow", "metadata": {"region": "EU"},
            "timestamp": at("2027-02-28"),
        });
        reporter.send("usages", event).await.ok();
    }
}

async fn wallets(seller: &Seller) {
    let plan = seller.plan(pre_paid(100, json!({"price": 500}))).await;
    let recharge = json!({
        "enabled": true, "thresholdAmountMajor": 1, "topupAmountMajor": 2, "maxMonthlySpendMajor": 20,
    });
    for (name, card) in [("recharging", card::PAYS), ("recharge-declined", card::DECLINES_LATER)] {
        let buyer = buyer(seller, name, &plan, card).await;
        let top_up = json!({"purpose": "credit_topup", "amount": 200, "autoRecharge": recharge});
        let intent = buyer.intent(top_up).await.is(201)["processorPaymentId"].text();
        seller.complete(&intent, json!({})).await.ok();
        buyer.uses(170).await;
    }
    let empty = buyer(seller, "wallet-empty", &plan, card::PAYS).await;
    empty.grant(1000).await;
    empty.uses(9).await;
    empty.uses(3).await;
    empty.check(json!({"includeCheckoutSession": true})).await;
}

async fn tools(shop: &Shop) {
    let product = json!({
        "name": "Tools", "originUrl": "https://origin.invalid/mcp",
        "plans": [
            {"key": "free", "name": "Free", "price": 0, "currency": "USD", "freeUnits": 150},
            {"key": "pro", "name": "Pro", "price": 1900, "currency": "USD"},
        ],
        "tools": [
            {"name": "ping", "noPlan": true},
            {"name": "search", "description": "Finds a place"},
            {"name": "export", "planKeys": ["pro"]},
        ],
    });
    let made = shop.post("/v1/sdk/products/mcp/bootstrap", product).await.is(201);
    let seller =
        Seller { merchant: shop.merchant.clone(), product: made["product"]["reference"].text() };
    newcomer(&seller, "enrolled").await.uses(5).await;
    let leaving = newcomer(&seller, "left-the-free-plan").await;
    leaving.uses(5).await;
    let pro = made["planMap"]["pro"]["reference"].text();
    leaving.buy_with(&pro, json!({"card": card::PAYS})).await.ok();
}

pub async fn mid_march(Buyers { seller, dear, .. }: &Buyers) {
    seller.known("prorated").buy(dear).await.ok();
    let leaving = seller.known("purchase-cancelled");
    leaving.cancel().await.ok();
    leaving.reactivate().await.ok();
    leaving.cancel_now().await.ok();
    seller.known("unsuspended").save_card(card::PAYS).await.ok();
}

pub async fn april(Buyers { seller, cheap, .. }: &Buyers) {
    seller.known("changing-plan").buy(cheap).await.ok();
    let purchase = seller.known("purchase-cancelling").purchase().await["reference"].text();
    let cancel = format!("/v1/sdk/purchases/{purchase}/cancel");
    seller.post(&cancel, json!({"reason": "Too dear"})).await.ok();
    for name in ["hybrid", "fee-first", "usage-first", "post-paid", "carrying"] {
        seller.known(name).uses(150).await;
    }
    // A denial of billable units offers a checkout for what is overdue.
    let denied = json!({"units": 20, "includeCheckoutSession": true});
    seller.known("purchase-past-due").check(denied).await;
}
