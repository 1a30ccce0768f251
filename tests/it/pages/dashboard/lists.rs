//! Finding a customer, and reading why their balance is what it is.

use super::{DashboardClient, between};
use crate::support::*;

#[tokio::test]
async fn a_customer_is_found_by_name_address_or_any_id() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let details = json!({"name": "Élan <b>100%</b> Works", "email": "Billing@elan.example", "reference_id": "u-7"});
    let dashboard = DashboardClient::of(&shop).await;
    let fields =
        ["name", "email", "reference_id"].map(|name| (name, details[name].as_str().unwrap()));
    dashboard.submit(&format!("/customers/{}/edit", pat.id), &fields).await;
    dashboard.submit("/customers/new", &[("name", "Other")]).await;
    pat.spend_with("1", json!({"request_id": "req-1"})).await.ok();

    let search = async |text: &str| dashboard.get("/customers").query("q", text).await.text;
    let charge = pat.last_charge().await["charge_id"].text();
    for text in ["Élan", "works", "BILLING@", "u-7", "%", "req-1", &pat.id, &charge] {
        let page = search(text).await;
        assert!(page.contains("&lt;b&gt;100%") && !page.contains(">Other<"), "{text}: {page}");
    }
    for text in ["_", "req-", "' OR true --", "\0z"] {
        assert!(search(text).await.contains("No customer matches"), "{text}");
    }
}

#[tokio::test]
async fn the_ledger_gives_each_cause_and_the_credit_left_on_every_page() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("100").await).await;
    let request =
        |at| pat.request("dollars", json!({"cost": "1", "request_id": format!("call-{at}")}));
    shop.post("/v1/requests/batch", json!({"requests": (0..30).map(request).collect::<Value>()}))
        .await
        .ok();
    pat.adjust("bundle", "2.5").await.ok();

    let dashboard = DashboardClient::of(&shop).await;
    let left_after = |page: &str, cause: &str| {
        let row = between(between(page, "id=\"ledger\"", "</main>"), cause, "</td></tr>");
        row.rsplit('>').next().unwrap().to_owned()
    };
    let newest = dashboard.page(&format!("/customers/{}", pat.id)).await;
    assert_eq!(left_after(&newest, "goodwill"), "$72.50");
    assert_eq!(left_after(&newest, "call-29<"), "$70.00");
    let older =
        between(&newest, "class=\"row pager\"><a class=\"button small\" href=\"/dashboard", "#");
    let older = dashboard.page(&older.replace("&amp;", "&")).await;
    assert_eq!(left_after(&older, "call-0<"), "$99.00");
    assert_eq!(left_after(&older, "Subscription of $100.00"), "$100.00");
}

#[tokio::test]
async fn a_busy_cycle_is_charted_from_its_start() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("100").await).await;
    for day in ["2027-03-01T12:00", "2027-03-02T12:00", "2027-03-03T12:00"] {
        shop.go_to(day).await;
        let requests: Value =
            (0..400).map(|_| pat.request("dollars", json!({"cost": "0.05"}))).collect();
        shop.post("/v1/requests/batch", json!({"requests": requests})).await.ok();
    }
    let page = DashboardClient::of(&shop).await.page(&format!("/customers/{}", pat.id)).await;
    let on = |day: &str| between(&page, &format!(">{day}</th><td class=\"num\">"), "<").to_owned();
    // The earlier days are sampled, about every fifteenth request.
    for (day, exact) in [("Mar 1", 100), ("Mar 2", 80), ("Mar 3", 60)] {
        let dollars: i64 = between(&on(day), "$", ".").parse().unwrap();
        assert!((dollars - exact).abs() <= 1, "{dollars} on {day}");
    }
    assert_eq!([on("Mar 4"), on("Mar 5")], ["$40.00", ""]);
}
