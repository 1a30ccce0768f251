//! `basalt demo`, and the dashboard over the history that it makes.

use crate::pages::dashboard::{DashboardClient, figure};
use crate::support::*;

/// Each figure of the overview, and how to add it up from the rows themselves. `$from` is the
/// range's first midnight.
const SUMS: [(&str, &str); 16] = [
    ("collected", "sum(amount) FROM charges WHERE status = 'succeeded' AND paid_at >= $from AND currency = $currency"),
    ("paid", "count(*) FROM charges WHERE status = 'succeeded' AND paid_at >= $from AND currency = $currency"),
    ("refunded", "sum(amount) FROM payments WHERE kind = 'refund' AND status = 'succeeded' AND created_at >= $from AND currency = $currency"),
    ("failed", "sum(amount) FROM charges WHERE status <> 'succeeded' AND first_declined_at >= $from AND currency = $currency"),
    ("past-due-USD", "sum(amount) FROM charges WHERE status = 'pending' AND failure_code IS NOT NULL"),
    ("recurring", "sum(fee) FROM (
        SELECT period_amount AS fee, 'USD' AS currency FROM subscriptions s JOIN plans p ON p.merchant_id = s.merchant_id AND p.id = plan_id
        WHERE ended_at IS NULL
        UNION ALL SELECT (offer ->> 'fee')::numeric, offer ->> 'currency' FROM purchases WHERE status IN ('active', 'past_due') AND paid_at IS NOT NULL
    ) fees WHERE currency = $currency"),
    ("credit", "sum(cycle + bundle + wallet) FROM entries"),
    ("cycle", "sum(cycle) FROM entries"),
    ("bundle", "sum(bundle) FROM entries"),
    ("wallet", "sum(wallet) FROM entries"),
    // The hybrid plan includes 8,000 units, and each further one costs a cent.
    ("owed", "sum(owed) FROM (SELECT owed FROM entries UNION ALL
        SELECT greatest((counters -> 'tallies' -> p.id::text ->> 'units')::bigint - 8000, 0) * 0.01
        FROM purchases p JOIN accounts USING (merchant_id, customer_id)
        WHERE status IN ('active', 'past_due') AND offer #>> '{terms,plan_type}' = 'hybrid') it"),
    ("usage", "sum(owed - cycle - bundle) FROM entries WHERE meter_id IS NOT NULL AND created_at >= $from"),
    ("requests", "count(*) FROM entries WHERE meter_id IS NOT NULL AND created_at >= $from"),
    ("usage of Images", "sum(owed - cycle - bundle) FROM entries e JOIN meters m ON m.merchant_id = e.merchant_id AND m.id = meter_id
        WHERE slug = 'images' AND e.created_at >= $from"),
    ("units", "sum(units) FROM usage_events WHERE created_at >= $from"),
    ("events", "count(*) FROM usage_events WHERE created_at >= $from"),
];

#[tokio::test]
async fn the_demo_makes_sound_books_beside_a_running_server_and_the_dashboard_shows_them() {
    let server = Server::own(&[]).await;
    let database = &server.database;
    let mut demo = basalt();
    demo.args(["demo", "--database-url", database.url(), "--public-url", &server.url()]);
    let printed = run(demo.env("BASALT_SECRET", SECRET)).await.ok();
    assert!(printed.contains(&format!("{}/dashboard", server.url())), "{printed}");
    let key = printed.split_whitespace().find(|word| word.starts_with("aks_test_")).expect("a key");
    database.verify().await.ok();

    let kinds = database.texts("SELECT DISTINCT kind || ' ' || status FROM charges").await;
    for kind in [
        "renewal succeeded",
        "renewal failed",
        "upgrade succeeded",
        "overage succeeded",
        "top_up succeeded",
    ] {
        assert!(kinds.iter().any(|it| it == kind), "no {kind} in {kinds:?}");
    }
    let span = "SELECT extract(day FROM now() - min(created_at))::bigint FROM charges";
    assert!(database.count(span).await >= 90);
    let real = "SELECT count(*) FROM customers WHERE email NOT LIKE '%@example.com'";
    assert_eq!(database.count(real).await, 0);

    let dashboard = DashboardClient::sign_in(&server.anonymous(), key).await;
    for (days, currency) in [(7, "USD"), (30, "USD"), (90, "USD"), (90, "EUR")] {
        let page = dashboard.page(&format!("?days={days}&currency={currency}")).await;
        let from = format!(
            "(SELECT date_trunc('day', max(clock), 'UTC') - interval '24 hours' * {} FROM merchants)",
            days - 1
        );
        for (name, sum) in SUMS {
            let sum = sum.replace("$from", &from).replace("$currency", &format!("'{currency}'"));
            let expected =
                database.texts(&format!("SELECT coalesce((SELECT {sum}), 0)::text")).await;
            let expected = Value::from(expected[0].as_str()).amount();
            assert_eq!(figure(&page, name), expected, "{name} over {days} days in {currency}");
            assert!(expected != "0" || days < 90 || currency != "USD", "the demo has no {name}");
        }
    }

    node_test(
        "pages/dashboard-tour.test.js",
        &server.merchant().await,
        &[("BASALT_DEMO_KEY", key)],
    )
    .await;
}
