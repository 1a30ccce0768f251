//! What a binary offers beside its API, as one fact a line. A later release may only add lines.

use std::collections::BTreeSet;
use std::path::Path;

use super::commands;
use crate::support::*;

/// The routes that `openapi.json` leaves out. `{}` stands for any value.
const PAGES: &str = "
    /checkout/{} /embed/checkout/{} /portal/{} /portal/{}/plans /portal/{}/cancel
    /portal/{}/payments /portal/{}/receipts/{} /docs /openapi.json /metrics /sdk/products /sdk/usages
    /dashboard /dashboard/sign-in /dashboard/sign-out /dashboard/clock /dashboard/links
    /dashboard/exports /dashboard/exports/{} /dashboard/keys /dashboard/keys/{}/revoke
    /dashboard/charges /dashboard/charges/{} /dashboard/charges/{}/void
    /dashboard/customers /dashboard/customers/new /dashboard/customers/{}
    /dashboard/customers/{}/edit /dashboard/customers/{}/adjust /dashboard/customers/{}/portal
    /dashboard/subscriptions/{} /dashboard/purchases/{}
    /dashboard/meters /dashboard/meters/new /dashboard/meters/{} /dashboard/meters/{}/delete
    /dashboard/plans /dashboard/plans/new /dashboard/plans/{} /dashboard/plans/{}/delete
    /dashboard/products /dashboard/products/new /dashboard/products/{} /dashboard/products/{}/delete
    /dashboard/products/{}/plans/new /dashboard/products/{}/plans/{}
    /dashboard/products/{}/plans/{}/delete
    /dashboard/webhooks /dashboard/webhooks/new /dashboard/webhooks/{} /dashboard/webhooks/{}/edit
    /dashboard/webhooks/{}/secret /dashboard/webhooks/{}/delete /dashboard/webhooks/{}/replay
    /dashboard/webhooks/{}/deliveries/{}";

const EXPORTS: [&str; 3] = ["charges.csv", "ledger.csv", "usage.csv"];

/// `event_names` are the names to try in each format, as no route lists them all.
pub async fn facts(binary: &Path, event_names: &BTreeSet<String>) -> BTreeSet<String> {
    let flags = ["--role", "api", "--allow-private-webhooks"];
    let server = Database::empty().await.serve_from(binary, &flags).await;
    let shop = Shop::open_on(&server).await;
    // Some metrics appear with their first sample.
    shop.subscriber(&shop.monthly("25").await).await.spend("1").await.ok();
    let mut facts = BTreeSet::from_iter(commands::facts(binary).await);
    facts.extend(pages(&server).await);
    facts.extend(scrape(&server).await.lines().flat_map(metric));
    facts.extend(export_columns(&shop).await);
    facts.extend(events(&shop, event_names).await);
    facts
}

async fn scrape(server: &Server) -> String {
    let reply = server.admin().get("/metrics").await;
    assert_eq!(reply.status, 200, "{reply:?}");
    reply.text
}

/// The labels of one line of a scrape.
fn labels(line: &str) -> Vec<(&str, &str)> {
    let inside = line.split_once('{').and_then(|(_, rest)| rest.rsplit_once("\"}"));
    let pairs = inside.into_iter().flat_map(|(inside, _)| inside.split("\","));
    pairs.filter_map(|pair| pair.split_once("=\"")).collect()
}

fn metric(line: &str) -> Vec<String> {
    if let Some((name, kind)) = line.strip_prefix("# TYPE ").and_then(|it| it.split_once(' ')) {
        return vec![format!("metric {name}: a {kind}")];
    }
    let name = line.split(['{', ' ']).next().filter(|name| name.starts_with("basalt_"));
    let Some(name) = name else { return Vec::new() };
    let label = |(label, value)| match label {
        // Their values depend on the calls that were made.
        "method" | "route" | "status" => format!("metric {name}: label {label}"),
        _ => format!("metric {name}: label {label}={value}"),
    };
    labels(line).into_iter().map(label).collect()
}

/// A page's own 404 looks like that of a lost route, so the metrics say which route each call met.
async fn pages(server: &Server) -> Vec<String> {
    let visitor = server.anonymous();
    for path in PAGES.split_whitespace() {
        for method in ["GET", "POST"] {
            let _ = visitor.call(method, &path.replace("{}", "x")).await;
        }
    }
    let page = |line| {
        let value = |name| labels(line).into_iter().find(|it| it.0 == name).map(|it| it.1);
        let steps =
            value("route")?.split('/').map(|it| if it.starts_with('{') { "{}" } else { it });
        let (method, route) = (value("method")?, Vec::from_iter(steps).join("/"));
        let is_served = value("status")? != "405" && PAGES.split_whitespace().any(|it| it == route);
        is_served.then(|| format!("page {method} {route}"))
    };
    scrape(server).await.lines().filter_map(page).collect()
}

/// Signs in to the dashboard, and gives the session's cookie.
pub async fn sign_in(merchant: &Merchant) -> String {
    let reply = merchant.call("POST", "/dashboard/sign-in").form(&[("key", &merchant.key)]).await;
    let cookie = reply.header("set-cookie").unwrap_or_else(|| panic!("no cookie: {reply:?}"));
    cookie.split(';').next().unwrap().to_owned()
}

/// Each column is named with its position, so a file can gain columns only at its end.
async fn export_columns(merchant: &Merchant) -> Vec<String> {
    let (cookie, mut facts) = (sign_in(merchant).await, Vec::new());
    for file in EXPORTS {
        let reply = merchant.get(&format!("/dashboard/exports/{file}")).header("cookie", &cookie);
        let text = reply.await.text.replace('"', "");
        let columns = (1..).zip(text.lines().next().unwrap_or_default().split(','));
        facts.extend(columns.map(|(at, name)| format!("export {file}: column {at:02} {name}")));
    }
    facts
}

/// The names that an endpoint of each format may ask for. The server has no worker to send any.
async fn events(merchant: &Merchant, names: &BTreeSet<String>) -> Vec<String> {
    let mut facts = Vec::new();
    for format in ["lava", "solvapay"] {
        let endpoint = json!({"name": "Hooks", "url": merchant.url(), "format": format});
        let id = merchant.post("/v1/webhooks", endpoint).await.ok()["webhook_id"].text();
        for name in names {
            let edit = merchant.patch(&format!("/v1/webhooks/{id}"), json!({"events": [name]}));
            if edit.await.status == 200 {
                facts.push(format!("event {format} {name}"));
            }
        }
    }
    facts
}
