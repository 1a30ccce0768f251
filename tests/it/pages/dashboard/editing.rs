//! A form changes only what was typed in it, and reads amounts as people type them.

use super::{DashboardClient, between};
use crate::products::{Seller, hybrid, monthly};
use crate::support::*;

/// What a browser would send of the editor at `path`, untouched.
async fn shown(dashboard: &DashboardClient, path: &str) -> Vec<(String, String)> {
    let page = dashboard.page(path).await;
    let form = between(&page, "class=\"stack editor\"", "</form>");
    let (mut fields, mut select) = (Vec::new(), None);
    for tag in form.split('<') {
        let (head, text) = tag.split_once('>').unwrap_or_default();
        let attribute = |name| head.split_once(&format!(" {name}=\""))?.1.split('"').next();
        let (name, value) = (attribute("name"), attribute("value"));
        let field = match head.split(' ').next().unwrap_or_default() {
            "input" if !head.contains("checkbox") || head.contains(" checked") => name.zip(value),
            "textarea" => name.zip(Some(text)),
            "select" => {
                select = name;
                None
            }
            "option" if head.contains(" selected") => select.zip(value),
            _ => None,
        };
        let field = field.filter(|it| !["token", "once"].contains(&it.0));
        fields.extend(field.map(|(name, value)| (name.to_owned(), value.to_owned())));
    }
    fields
}

/// Sends the editor at `path` with the first field of each of these names typed over.
async fn retype(dashboard: &DashboardClient, path: &str, typed: &[(&str, &str)]) -> Reply {
    let shown = shown(dashboard, path).await;
    let mut fields: Vec<_> = shown.iter().map(|it| (it.0.as_str(), it.1.as_str())).collect();
    for (name, value) in typed {
        fields.iter_mut().find(|it| it.0 == *name).expect("a field of the form").1 = value;
    }
    dashboard.post(path, &fields).await
}

#[tokio::test]
async fn a_product_plans_form_changes_only_what_was_typed() {
    let seller = Seller::open().await;
    let dashboard = DashboardClient::of(&seller).await;
    let options = json!([
        {"currency": "USD", "basePrice": 4900}, {"currency": "KWD", "basePrice": 15_000},
    ]);
    for plan in [
        hybrid(4900, 10, json!({"pricingOptions": options, "maxActiveUsers": 0})),
        hybrid(
            900,
            10,
            json!({"overagePolicy": {"allowOverage": false, "overageRate": 7, "maxOverage": 5}}),
        ),
        monthly(900, json!({"pricingOptions": [{"currency": "EUR", "price": 800}]})),
        monthly(900, json!({"billingCycleDays": 10, "description": " Two\r\nlines "})),
    ] {
        let before = seller.add_plan(plan).await.is(201);
        let plan = before["reference"].text();
        let path = format!("/products/{}/plans/{plan}", seller.product);
        retype(&dashboard, &path, &[("name", "Renamed")]).await.is(303);
        let after = seller.get(&seller.plan_path(&plan)).await.ok();
        assert_eq!(after, merged(before, json!({"name": "Renamed"})));

        retype(&dashboard, &path, &[("price", "$1,000.00")]).await.is(303);
        assert_eq!(seller.buyer(&plan).await.paid().await, ["1000.00"]);
        if after["pricingOptions"].is_array() {
            let free = retype(&dashboard, &path, &[("pricingOptions.price", "0")]).await;
            let row = between(&free.text, "name=\"pricingOptions.price\"", "</label>");
            assert!(row.contains("Its price must be above 0"), "{row}");
        }
    }
}

#[tokio::test]
async fn the_forms_of_a_credit_plan_and_a_meter_keep_amounts_of_three_decimals() {
    let shop = Shop::open().await;
    let dashboard = DashboardClient::of(&shop).await;
    let meter = shop.meter("fine", "fixed", "minutes", &[("0", "1.875"), ("1.125", "1.5")]).await;
    let fields = json!({
        "included_credit": "1.125", "overage_limit": "2.125", "overage_threshold": "3.125",
        "credit_bundles": [bundle("5", "5.125")], "meter_ids": [meter, shop.meter_id],
    });
    let plan = shop.plan("25", fields).await;
    for path in [format!("/plans/{}", plan.id), format!("/meters/{meter}")] {
        let before = shop.get(&format!("/v1{path}")).await.ok();
        retype(&dashboard, &path, &[]).await.is(303);
        assert_eq!(shop.get(&format!("/v1{path}")).await.ok(), before);
    }
}

#[tokio::test]
async fn an_amount_with_two_meanings_or_another_currencys_sign_gets_a_message() {
    let shop = Shop::open().await;
    let dashboard = DashboardClient::of(&shop).await;
    let bought = dashboard.product("€25", "EUR").await;
    let pat = shop.customer().await;
    super::purchase(&shop, &pat, &bought).await;
    let refund = format!("/charges/{}", pat.last_charge().await["charge_id"].text());
    let plan = format!("/products/{}/plans/{}", bought.0, bought.1);
    for (path, name, typed, message) in [
        ("/plans/new", "period_amount", "1.000", "Price could mean two amounts"),
        ("/plans/new", "period_amount", "€25", "Price is in USD, but € is another"),
        (&plan, "price", "1,000", "write 1000 or 1.00"),
        (&refund, "amount", "$5", "Amount is in EUR, but $ is another"),
    ] {
        let reply = retype(&dashboard, path, &[(name, typed)]).await;
        assert!(reply.status == 400 && reply.text.contains(message), "{typed}: {reply:?}");
    }
    assert_eq!(shop.list("/v1/plans").await, json!([]));
    retype(&dashboard, &refund, &[("amount", "5,50 €")]).await.is(303);
    assert_eq!(pat.last_charge().await["refunded"], "5.50");
}

#[tokio::test]
async fn a_checkout_reads_an_amount_in_the_same_way() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let url = pat.checkout("topup", json!({})).await.ok()["url"].text();
    let path = url.strip_prefix(&shop.url()).expect("a page of this server");
    for (typed, shown) in [
        ("1 000", "Pay $1,000.00"),
        ("25,00", "Pay $25.00"),
        ("1.000", "could mean two amounts"),
        ("€25", "is in USD, but €"),
    ] {
        let page = shop.get(path).query("amount", typed).await;
        assert!(page.text.contains(shown), "{typed}: {page:?}");
    }
}
