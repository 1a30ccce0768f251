//! An account that cannot be loaded or decided fails alone, and `basalt verify` names it.

use basalt::domain::ids::CustomerId;

use crate::pages::dashboard::DashboardClient;
use crate::products::{Seller, hybrid, monthly};
use crate::support::*;

fn uuid(id: &str) -> String {
    format!("'{}'", CustomerId::parse(id).expect("a customer's id").0)
}

async fn failures(server: &Server) -> u64 {
    let metrics = server.admin().get("/metrics").await.text;
    let line = metrics.lines().find_map(|it| it.strip_prefix("basalt_account_failures_total "));
    line.expect("the metric").parse().expect("a count")
}

/// Records that do not load, one that sends a decision into a loop, and one that cannot be saved.
const DAMAGE: [&str; 5] = [
    r#"update accounts set counters = '{"cycle": 7}' where customer_id ="#,
    r#"update customers set card = '"x"' where id ="#,
    "update subscriptions set cycle = '[]' where customer_id =",
    r#"update subscriptions set pending_change = '{"downgrade": "00000000-0000-0000-0000-000000000001"}'
       where customer_id ="#,
    "update accounts a set sequence = (select min(sequence) - 1 from entries where customer_id = a.customer_id)
     where customer_id =",
];

#[tokio::test]
async fn the_worker_the_lists_and_other_customers_go_on_without_a_damaged_account() {
    for damage in DAMAGE {
        let mut server = Server::own(&[]).await;
        let shop = Shop::open_on(&server).await;
        let plan = shop.monthly("25").await;
        let mut customers = Vec::new();
        for _ in 0..5 {
            customers.push(shop.subscriber(&plan).await);
        }
        let broken = customers.remove(2);
        assert_eq!(failures(&server).await, 0);
        server.kill();
        server.database.execute(&format!("{damage} {}", uuid(&broken.id))).await.unwrap();
        server.restart().await;

        shop.go_to("2027-04-01").await;
        let usage = customers.iter().chain([&broken]);
        let usage = Vec::from_iter(usage.map(|it| it.request("dollars", json!({"cost": "1"}))));
        let answers = shop.post("/v1/requests/batch", json!({"requests": usage})).await.ok();
        assert_eq!(answers["data"][4]["error"]["status"], 500, "{damage}");
        for customer in &customers {
            assert_eq!(customer.statement().await[1], "renewal 25.00 succeeded", "{damage}");
            assert_eq!(customer.balances().await, ["24", "0", "0"]);
        }
        for list in ["/v1/customers", "/v1/subscriptions", "/v1/charges"] {
            let listed = shop.list_by(list, 1).await.each("customer_id");
            assert!(customers.iter().all(|it| listed.contains(&it.id)), "{list} after {damage}");
        }
        shop.list("/v1/events").await;

        assert!(failures(&server).await > 0 && server.logs().contains(&broken.id), "{damage}");
        let found = server.database.verify().await;
        assert!(found.code == Some(1) && found.output().contains(&broken.id), "{found:?}");
        assert!(customers.iter().all(|it| !found.output().contains(&it.id)), "{found:?}");
    }
}

#[tokio::test]
async fn payments_in_flight_go_on_beside_a_damaged_one_which_ends_once_it_is_mended() {
    let mut server = Server::own(&["--payment-lease", "1s"]).await;
    let shop = Shop::open_on(&server).await;
    let plan = shop.monthly("25").await;
    let broken = shop.subscriber_with(&plan, card::SLOW).await;
    let sam = shop.subscriber_with(&plan, card::SLOW).await;
    shop.go_to("2027-04-01").await;
    let set_counters = async |server: &mut Server, counters: &str| {
        server.kill();
        let id = uuid(&broken.id);
        let sql = format!("update accounts set counters = '{counters}' where customer_id = {id}");
        server.database.execute(&sql).await.unwrap();
        server.restart().await;
    };
    set_counters(&mut server, "[7]").await;
    shop.go_to("2027-04-01T01:00").await;
    assert_eq!(sam.statement().await[1], "renewal 25.00 succeeded");

    set_counters(&mut server, "{}").await;
    eventually("the mended account is paid", async || {
        shop.settle().await;
        broken.statement().await[1] == "renewal 25.00 succeeded"
    })
    .await;
    server.database.verify().await.ok();
}

#[tokio::test]
async fn purchases_are_renewed_and_listed_beside_one_that_does_not_load() {
    let mut server = Server::own(&[]).await;
    let seller = Seller::open_on(&server).await;
    let plan = seller.monthly(900).await;
    let (broken, sam) = (seller.buyer(&plan).await, seller.buyer(&plan).await);
    let reference = broken.purchase().await["reference"].text();
    server.kill();
    let damage = format!("update purchases set offer = '7' where reference = '{reference}'");
    server.database.execute(&damage).await.unwrap();
    server.restart().await;

    seller.go_to("2027-05-01").await;
    assert_eq!(sam.paid().await, ["9.00", "9.00"]);
    let listed = seller.get("/v1/sdk/purchases").await.ok();
    assert_eq!(listed["purchases"].each("customerRef"), [sam.id.as_str()]);
    let overview = DashboardClient::of(&seller).await.page("").await;
    assert!(overview.contains("cannot be added up") && overview.contains("/dashboard/customers"));
}

#[tokio::test]
async fn verify_works_out_again_what_will_be_billed() {
    let mut server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.plan("5", json!({"overage_threshold": "50"})).await).await;
    pat.spend("8").await.ok();
    let seller = Seller::of(&shop).await;
    seller.buyer_of(hybrid(4900, 100, json!({}))).await.uses(777).await;
    seller.buyer_of(monthly(900, json!({}))).await;
    server.kill();
    let database = &server.database;
    database.execute("create table sound as select * from accounts").await.unwrap();
    database.verify().await.ok();

    let recount = |from: &str, to: &str| {
        format!(
            "update accounts set counters = regexp_replace(counters::text, '{from}', '{to}')::json"
        )
    };
    for (damage, finding) in [
        ("update accounts set due_at = null".into(), "due never"),
        ("update accounts set due_at = due_at + interval '1 day'".into(), "is marked as due"),
        (recount(r#""units":777"#, r#""units":77"#), "counts 77 units"),
        (recount(r#""overage":"[0-9.]+""#, r#""overage":"1""#), "of overage"),
        (recount(r#""meters":\{[^}]+\}"#, r#""meters":{}"#), "counts 0 on"),
        ("update purchases set deferred_fee = 3".into(), "defers 3"),
        ("update charges set in_flight = '7'".into(), "a charge that cannot be loaded"),
    ] {
        database.execute(&damage).await.unwrap();
        let found = database.verify().await;
        assert!(found.code == Some(1) && found.output().contains(finding), "{damage}: {found:?}");
        let mend = "update purchases set deferred_fee = 0; update charges set in_flight = null;
            update accounts a set due_at = s.due_at, counters = s.counters
            from sound s where s.customer_id = a.customer_id";
        database.execute(mend).await.unwrap();
    }
    database.verify().await.ok();
}
