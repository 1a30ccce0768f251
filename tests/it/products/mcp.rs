//! Which customers may call which tools of a product's MCP server.

use std::net::TcpListener;

use super::*;

fn plan(key: &str, price: i64) -> Value {
    json!({"key": key, "name": format!("Plan {key}"), "price": price, "currency": "USD"})
}

pub fn bootstrap_body() -> Value {
    json!({
        "name": "Tools", "originUrl": "https://origin.invalid/mcp",
        "plans": [merged(plan("free", 0), json!({"freeUnits": 10})), plan("pro", 1900)],
        "tools": [
            {"name": "ping", "noPlan": true},
            {"name": "search"},
            {"name": "export", "planKeys": ["pro"]},
        ],
    })
}

struct Mcp {
    seller: Seller,
    free: String,
    pro: String,
}

impl Mcp {
    async fn open() -> Mcp {
        let merchant = Seller::open().await.merchant;
        let made = merchant.post("/v1/sdk/products/mcp/bootstrap", bootstrap_body()).await.is(201);
        let [free, pro] = ["free", "pro"].map(|key| made["planMap"][key]["reference"].text());
        made.has(json!({"product": {"isMcpPay": true}, "mcpServer": {"defaultPlanRef": free}}));
        Mcp { seller: Seller { merchant, product: made["product"]["reference"].text() }, free, pro }
    }

    async fn configuration(&self) -> Value {
        self.seller.get(&self.seller.product_path()).await.ok()["mcp"].clone()
    }

    fn replace(&self, body: Value) -> Call {
        self.seller.put(&format!("{}/mcp/plans", self.seller.product_path()), body)
    }
}

/// The tools that the customer may call, of the three that exist and one that does not.
async fn open_tools(buyer: &Buyer) -> String {
    let mut open = Vec::new();
    for tool in ["ping", "search", "export", "unlisted"] {
        if buyer.check(json!({"toolName": tool})).await["withinLimits"] == true {
            open.push(tool);
        }
    }
    open.join(" ")
}

#[tokio::test]
async fn each_kind_of_tool_admits_its_own_customers() {
    let mcp = Mcp::open().await;
    mcp.configuration().await.has(json!({"defaultPlanRef": mcp.free, "tools": [
        {"name": "ping", "noPlan": true},
        {"name": "search", "planIds": []},
        {"name": "export", "planIds": [mcp.pro]},
    ]}));
    let (pat, sam) = (mcp.seller.buyer(&mcp.pro).await, mcp.seller.customer().await);
    assert_eq!(open_tools(&pat).await, "ping search export");
    assert_eq!(open_tools(&sam).await, "ping search");
    sam.uses(10).await;
    assert_eq!(open_tools(&sam).await, "ping");
    pat.cancel_now().await.ok();
    assert_eq!(open_tools(&pat).await, "ping search");
}

#[tokio::test]
async fn a_tool_stays_closed_when_its_last_plan_is_deleted() {
    let mcp = Mcp::open().await;
    mcp.seller.delete(&mcp.seller.plan_path(&mcp.pro)).await.ok();
    assert_eq!(mcp.configuration().await["tools"][2]["planIds"], json!([]));
    assert_eq!(open_tools(&mcp.seller.customer().await).await, "ping search");
}

#[tokio::test]
async fn the_servers_default_plan_follows_the_products() {
    let mcp = Mcp::open().await;
    let successor = mcp.seller.plan(monthly(0, json!({"default": true}))).await;
    assert_eq!(mcp.configuration().await["defaultPlanRef"], successor);
    mcp.seller.edit_plan(&mcp.pro, json!({"default": true})).await.ok();
    assert_eq!(mcp.configuration().await["defaultPlanRef"], mcp.pro);
    mcp.seller.delete(&mcp.seller.plan_path(&mcp.pro)).await.ok();
    assert_eq!(mcp.configuration().await["defaultPlanRef"], Value::Null);
    assert_eq!(open_tools(&mcp.seller.customer().await).await, "ping");
}

#[tokio::test]
async fn replacing_the_plans_keeps_references_by_key() {
    let mcp = Mcp::open().await;
    let pat = mcp.seller.buyer(&mcp.pro).await;
    let plans = [plan("pro", 2900), plan("team", 9900)];
    let answer = mcp.replace(json!({"plans": plans})).await.ok();
    assert_eq!(answer["planMap"]["pro"]["reference"], mcp.pro);
    assert_eq!(mcp.seller.get(&mcp.seller.plan_path(&mcp.pro)).await.ok()["price"], 2900);
    mcp.seller.get(&mcp.seller.plan_path(&mcp.free)).await.fails(404);
    assert_eq!(mcp.seller.plans().await.items().len(), 2);

    assert_eq!(open_tools(&pat).await, "ping search export");
    mcp.seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["19.00", "19.00"]);
}

#[tokio::test]
async fn tools_can_be_remapped_without_touching_the_plans() {
    let mcp = Mcp::open().await;
    let before = mcp.seller.plans().await;
    let mapping = json!([
        {"name": "search", "planKeys": ["pro"]},
        {"name": "export", "planKeys": ["free", "pro"]},
    ]);
    mcp.replace(json!({"toolMapping": mapping})).await.ok();
    assert_eq!(mcp.seller.plans().await, before);
    assert_eq!(open_tools(&mcp.seller.customer().await).await, "ping export");
}

#[tokio::test]
async fn a_bad_configuration_changes_nothing() {
    let mcp = Mcp::open().await;
    let seller = &mcp.seller;
    let before = seller.get("/v1/sdk/products").await.ok();
    let unknown_key = json!([{"name": "export", "planKeys": ["gold"]}]);
    for (field, value) in [
        ("originUrl", json!("http://origin.invalid")),
        ("plans", json!([plan("pro", 1900), plan("pro", 2900)])),
        ("plans", json!([plan("pro", 19)])),
        ("tools", json!([{"name": "ping"}, {"name": "ping"}])),
        ("tools", unknown_key.clone()),
    ] {
        let body = merged(bootstrap_body(), json!({field: value}));
        seller.post("/v1/sdk/products/mcp/bootstrap", body).await.names(field);
    }
    let replacement = json!({"plans": [plan("pro", 9900)], "toolMapping": unknown_key});
    mcp.replace(replacement).await.names("toolMapping");
    assert_eq!(seller.get("/v1/sdk/products").await.ok(), before);

    let plain = Seller::of(seller).await;
    let path = format!("{}/mcp/plans", plain.product_path());
    plain.put(&path, json!({"plans": [plan("pro", 1900)]})).await.fails(400);
}

#[tokio::test]
async fn a_clones_tools_name_the_clones_plans() {
    let mcp = Mcp::open().await;
    let path = format!("{}/clone", mcp.seller.product_path());
    let clone = mcp.seller.post(&path, json!({})).await.is(201);
    let pro = clone["mcp"]["tools"][2]["planIds"][0].text();
    let clone = Seller { product: clone["reference"].text(), ..mcp.seller };
    assert_eq!(open_tools(&clone.buyer(&pro).await).await, "ping search export");
}

#[tokio::test]
async fn the_origin_is_never_fetched() {
    let origin = TcpListener::bind("127.0.0.1:0").expect("a port");
    origin.set_nonblocking(true).expect("a listener that does not wait");
    let url = format!("https://{}/mcp", origin.local_addr().expect("an address"));
    let body = json!({"originUrl": url, "plans": [plan("free", 0)]});
    let made = Merchant::new().await.post("/v1/sdk/products/mcp/bootstrap", body).await.is(201);
    made.has(json!({"mcpServer": {"url": url}, "product": {"mcp": {"tools": []}}}));
    assert!(origin.accept().is_err(), "the origin was called");
}
