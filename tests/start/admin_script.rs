//! `scripts/admin.sh`, against a running server.

use std::process::Command;

use crate::home::*;
use crate::support::*;

struct Admin {
    home: Home,
    server: Running,
}

impl Admin {
    async fn start() -> Admin {
        let home = Home::new();
        Admin { server: home.serve(&[]).await, home }
    }

    /// The script finds the admin token in the data folder, and acts for the first merchant.
    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/admin.sh"));
        command.args(arguments).stdin(std::process::Stdio::null()).current_dir(&self.home.root);
        command.env("BASALT_URL", &self.server.url).env("NO_PROXY", "127.0.0.1");
        command.env("BASALT_DATA_DIR", &self.home.data).env_remove("BASALT_ADMIN_TOKEN");
        command.env("BASALT_KEY", self.server.first_key());
        command
    }

    async fn says(&self, arguments: &[&str]) -> String {
        run(&mut self.command(arguments)).await.ok()
    }

    async fn fails(&self, arguments: &[&str], complaint: &str) {
        let failed = run(&mut self.command(arguments)).await;
        assert!(failed.code != Some(0) && failed.stderr.contains(complaint), "{failed:?}");
    }

    async fn merchant(&self, id: &str) -> Value {
        let all = self.server.client(&self.home.read("admin-token")).list("/admin/merchants").await;
        all.items().iter().find(|merchant| merchant["merchant_id"] == id).unwrap().clone()
    }
}

/// What follows `label` on the line that begins with it.
fn value(output: &str, label: &str) -> String {
    let rest =
        output.lines().find_map(|line| line.trim_start().strip_prefix(label)?.strip_prefix("  "));
    rest.unwrap_or_else(|| panic!("no {label} in:\n{output}")).trim().to_owned()
}

#[tokio::test]
async fn it_runs_merchants() {
    let admin = Admin::start().await;
    let name = r#"Zoë's "Café" \n, {"mode": "live"} $(touch ran) `x` 100%s & \"#;
    let made = admin.says(&["create-merchant", name]).await;
    let (id, key) = (value(&made, "merchant_id"), value(&made, "secret_key"));
    admin.merchant(&id).await.has(json!({"name": name, "mode": "sandbox"}));
    assert!(value(&admin.says(&["merchants"]).await, &id).ends_with(name));
    assert!(!admin.home.root.join("ran").exists());
    let live = admin.says(&["create-merchant", "Real", "live"]).await;
    assert!(value(&live, "secret_key").starts_with("aks_live_"));

    let second_key = value(&admin.says(&["issue-key", &id, "a \"spare\""]).await, "secret_key");
    assert_ne!(second_key, key);
    let merchant = admin.server.client(&second_key);
    assert_eq!(merchant.list("/v1/secret_keys").await[0]["name"], "a \"spare\"");
    admin.says(&["issue-key", &id]).await;

    admin.says(&["suspend", &id]).await;
    eventually("the merchant is refused", async || merchant.get("/v1/plans").await.status != 200)
        .await;
    admin.says(&["resume", &id]).await;
    eventually("the merchant is served", async || merchant.get("/v1/plans").await.status == 200)
        .await;

    admin.says(&["rate-limit", &id, "250"]).await;
    assert_eq!(admin.merchant(&id).await["rate_limit"], 250);
    admin.says(&["rate-limit", &id, "none"]).await;
    assert!(admin.merchant(&id).await["rate_limit"].is_null());
}

#[tokio::test]
async fn it_sets_stripe_keys() {
    let admin = Admin::start().await;
    let id = value(&admin.says(&["create-merchant", "Acme"]).await, "merchant_id");
    let mut stripe = admin.command(&["stripe", &id]);
    stripe
        .env("STRIPE_SECRET_KEY", "sk_test_stand_in")
        .env("STRIPE_PUBLISHABLE_KEY", "pk_test_stand_in");
    assert!(!run(&mut stripe).await.ok().contains("sk_test_stand_in"));
    assert_eq!(admin.merchant(&id).await["has_stripe_keys"], true);
}

#[tokio::test]
async fn it_shows_and_cancels_a_merchants_customers() {
    let admin = Admin::start().await;
    let merchant = admin.server.client(&admin.server.first_key());
    open_shop(&merchant).await;
    spend_a_cent(&merchant, "one").await.ok();
    for n in 0..104 {
        merchant.post("/v1/customers", json!({"reference_id": format!("other {n}")})).await.ok();
    }
    let customers = admin.says(&["customers"]).await;
    assert_eq!(customers.lines().count(), 1 + 105, "a heading, and both pages");
    assert!(
        customers.lines().last().unwrap().split_whitespace().skip(1).eq(["pat", "-", "Big"]),
        "{customers}"
    );
    let plans = admin.says(&["plans"]).await;
    assert!(
        plans
            .lines()
            .last()
            .unwrap()
            .split_whitespace()
            .skip(1)
            .eq(["1000.00", "year", "1000.00", "Big"]),
        "{plans}"
    );

    let odd = "../é/?x=1#[a] 100%";
    merchant.patch("/v1/customers/pat", json!({"reference_id": odd})).await.ok();
    let balance = admin.says(&["balance", odd]).await;
    assert_eq!(
        ["plan", "credit", "owed"].map(|label| value(&balance, label)),
        ["Big", "999.99", "0.00"]
    );

    admin.says(&["cancel", odd]).await;
    assert_eq!(merchant.list("/v1/subscriptions").await, json!([]));
    assert_eq!(admin.says(&["balance", odd]).await, "No running subscription.\n");
    admin.fails(&["cancel", odd], "no running subscription").await;
}

#[tokio::test]
async fn it_says_what_went_wrong() {
    let admin = Admin::start().await;
    admin.fails(&["balance", "nobody"], "404").await;
    admin.fails(&["create-merchant", "Acme", "pretend"], "mode").await;
    admin.fails(&["rate-limit", "any", "1, \"suspended\": true"], "whole number").await;
    admin.fails(&["balance"], "Usage").await;
    let wrong_key = run(admin.command(&["plans"]).env("BASALT_KEY", "aks_test_wrong")).await;
    assert!(wrong_key.code == Some(1) && wrong_key.stderr.contains("401"), "{wrong_key:?}");
}

#[tokio::test]
async fn its_demo_walks_through_a_customers_life() {
    let admin = Admin::start().await;
    let story = admin.says(&["demo"]).await;
    let balances: Vec<&str> = story.lines().filter_map(|line| line.strip_prefix("    ")).collect();
    assert_eq!(
        balances,
        [
            "Starter: cycle credit 25.00, bundle credit 0.00, owed 0.00",
            "Starter: cycle credit 15.00, bundle credit 0.00, owed 0.00",
            "Starter: cycle credit 15.00, bundle credit 0.00, owed 0.00",
            "Starter: cycle credit 15.00, bundle credit 15.00, owed 0.00",
            "Starter: cycle credit 40.00, bundle credit 15.00, owed 0.00",
            "Starter: cycle credit 0.00, bundle credit 0.00, owed 3.00",
            "Pro: cycle credit 100.00, bundle credit 0.00, owed 3.00",
            "Pro: cycle credit 100.00, bundle credit 0.00, owed 3.00",
            "Starter: cycle credit 25.00, bundle credit 0.00, owed 0.00",
            "Starter: cycle credit 25.00, bundle credit 0.00, owed 0.00",
            "no subscription",
        ]
    );
    let merchant = admin.server.client(story.trim_end().rsplit('=').next().unwrap());
    let charges = merchant.list("/v1/charges").await;
    assert_eq!(charges.each("amount"), ["28.00", "100.00", "25.00", "10.00", "25.00"]);
    admin.home.run(&["verify"]).await.ok();
}
