//! The merchant's dashboard, over HTTP and in a real browser.

mod access;
mod editing;
mod exports;
mod figures;
mod forms;
mod lists;
mod overview;
mod reconciliation;
mod transactions;

use crate::support::*;

/// A signed-in visitor with no browser.
#[derive(Clone)]
pub struct DashboardClient {
    client: Client,
    cookie: String,
    token: String,
}

/// The text between the first `before` and the next `after`.
pub fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    let (_, rest) = text.split_once(before).unwrap_or_else(|| panic!("no {before} in {text}"));
    rest.split_once(after).map_or(rest, |(inside, _)| inside)
}

/// The exact value of one of the overview's figures, without trailing zeros.
pub fn figure(page: &str, name: &str) -> String {
    Value::from(between(page, &format!("data-figure=\"{name}\" value=\""), "\"")).amount()
}

fn cookie_of(reply: &Reply) -> String {
    let header = reply.header("set-cookie").unwrap_or_else(|| panic!("no cookie: {reply:?}"));
    header.split(';').next().unwrap().to_owned()
}

impl DashboardClient {
    pub async fn of(merchant: &Merchant) -> DashboardClient {
        DashboardClient::sign_in(merchant, &merchant.key).await
    }

    pub async fn sign_in(server: &Client, key: &str) -> DashboardClient {
        let client = server.with_key("none");
        let reply = client.call("POST", "/dashboard/sign-in").form(&[("key", key)]).await;
        let mut dashboard =
            DashboardClient { client, cookie: cookie_of(&reply), token: String::new() };
        dashboard.token =
            between(&dashboard.page("/keys").await, "name=\"token\" value=\"", "\"").into();
        dashboard
    }

    /// `path` follows `/dashboard`.
    pub fn get(&self, path: &str) -> Call {
        self.client.get(&format!("/dashboard{path}")).header("cookie", &self.cookie)
    }

    pub async fn page(&self, path: &str) -> String {
        let reply = self.get(path).await;
        assert_eq!(reply.status, 200, "{reply:?}");
        reply.text
    }

    /// A form with exactly these fields.
    fn post_bare(&self, path: &str, fields: &[(&str, &str)]) -> Call {
        self.client
            .call("POST", &format!("/dashboard{path}"))
            .header("cookie", &self.cookie)
            .form(fields)
    }

    /// A form whose own key is `once`.
    fn post_as(&self, once: &str, path: &str, fields: &[(&str, &str)]) -> Call {
        self.post_bare(
            path,
            &[&[("token", self.token.as_str()), ("once", once)][..], fields].concat(),
        )
    }

    fn post(&self, path: &str, fields: &[(&str, &str)]) -> Call {
        self.post_as(&once(), path, fields)
    }

    /// Sends a form that must work, and gives the page that it leads to.
    async fn submit(&self, path: &str, fields: &[(&str, &str)]) -> String {
        let reply = self.post(path, fields).await;
        assert_eq!(reply.status, 303, "{reply:?}");
        let cookies = format!("{}; {}", self.cookie, cookie_of(&reply));
        let page =
            self.client.get(reply.header("location").unwrap()).header("cookie", &cookies).await;
        assert!(page.status == 200 && !page.text.contains("notice bad"), "{page:?}");
        page.text
    }

    /// Makes a product with one recurring plan, and gives both references.
    async fn product(&self, price: &str, currency: &str) -> (String, String) {
        let page = self.submit("/products/new", &[("name", "Atlas")]).await;
        let product = between(&page, "data-copy=\"", "\"").to_owned();
        let fields =
            [("name", "Pro"), ("price", price), ("currency", currency), ("autoRenew", "on")];
        let page = self.submit(&format!("/products/{product}/plans/new"), &fields).await;
        let plan = format!("pln_{}", between(&page, "/plans/pln_", "\""));
        (product, plan)
    }
}

/// Sells a product's plan, and gives the purchase's reference.
async fn purchase(shop: &Shop, customer: &Customer, (product, plan): &(String, String)) -> String {
    let order = json!({"customerRef": customer.id, "productRef": product, "planRef": plan});
    let session = shop.post("/v1/sdk/checkout-sessions", order).await.body["sessionId"].text();
    shop.complete(&session, json!({"card": card::PAYS})).await.ok();
    let page = DashboardClient::of(shop).await.page(&format!("/customers/{}", customer.id)).await;
    between(&page, "/dashboard/purchases/", "\"").to_owned()
}

fn once() -> String {
    uuid::Uuid::new_v4().to_string()
}

#[tokio::test]
async fn empty_pages_and_webhooks_work_in_a_browser() {
    node_test("pages/dashboard.test.js", &Merchant::new().await, &[]).await;
}
