//! `/metrics`, in Prometheus's text format. No label names a merchant, so their number is fixed.

use std::sync::OnceLock;
use std::time::Duration;

use axum::Router;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;
use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram};
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};

use super::extract::Operator;
use crate::service::{ACCOUNT_FAILURES, App, backlog};

const CALLS: &str = "basalt_http_request_duration_seconds";
const GROUPS: &str = "basalt_group_size";
const OLDEST: &str = "basalt_oldest_due_work_seconds";
const DATABASE_UP: &str = "basalt_database_up";

const SECONDS: [f64; 14] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 30.0];
const SIZES: [f64; 10] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0];

/// Each with its meaning, and its values of `outcome`.
const COUNTERS: [(&str, &str, [&str; 3]); 3] = [
    ("basalt_charges_total", "Attempts at charges.", ["succeeded", "failed", "unknown"]),
    ("basalt_refunds_total", "Refunds.", ["succeeded", "failed", "unknown"]),
    (
        "basalt_webhook_deliveries_total",
        "Attempts at webhooks.",
        ["delivered", "retrying", "failed"],
    ),
];

/// Samples pile up until they are put into their buckets, which a scrape may never come to do.
const UPKEEP: Duration = Duration::from_secs(1);
/// A scrape has to answer when the database does not.
const DATABASE_WAIT: Duration = Duration::from_secs(4);

/// The recorder is the process's, so the first call installs it.
fn recorder() -> &'static PrometheusHandle {
    static HANDLE: OnceLock<PrometheusHandle> = OnceLock::new();
    HANDLE.get_or_init(|| {
        let recorder = PrometheusBuilder::new()
            .set_buckets(&SECONDS)
            .and_then(|it| it.set_buckets_for_metric(Matcher::Full(GROUPS.into()), &SIZES))
            .expect("there are buckets")
            .build_recorder();
        let handle = recorder.handle();
        // A program that embeds basalt may have its own, which then gets these metrics.
        let _ = metrics::set_global_recorder(recorder);
        describe();
        handle
    })
}

fn describe() {
    describe_histogram!(CALLS, "How long calls took to answer.");
    describe_histogram!(GROUPS, "Usage and balance calls that shared one trip to the database.");
    describe_gauge!(OLDEST, "How long the oldest piece of due work has waited, on any server.");
    describe_gauge!(DATABASE_UP, "Whether the database answered this scrape.");
    describe_counter!(
        ACCOUNT_FAILURES,
        "Times that a customer's records could not be loaded or decided on."
    );
    counter!(ACCOUNT_FAILURES).increment(0);
    for (name, meaning, outcomes) in COUNTERS {
        describe_counter!(name, meaning);
        // A rate over a series that starts at its first failure would miss that failure.
        for outcome in outcomes {
            counter!(name, "outcome" => outcome).increment(0);
        }
    }
}

/// Starts recording. What it gives has to be run for as long as the server does.
pub fn start() -> impl Future<Output = ()> {
    let recorder = recorder();
    async move {
        loop {
            tokio::time::sleep(UPKEEP).await;
            recorder.run_upkeep();
        }
    }
}

pub(super) fn record_call(method: &'static str, route: &str, status: u16, took: Duration) {
    histogram!(CALLS, "method" => method, "route" => route.to_owned(), "status" => status.to_string()).record(took);
}

pub fn routes() -> Router<App> {
    Router::new().route("/metrics", get(scrape))
}

async fn scrape(Operator(app): Operator) -> impl IntoResponse {
    let ages =
        tokio::time::timeout(DATABASE_WAIT, backlog::ages(&app)).await.ok().and_then(Result::ok);
    gauge!(DATABASE_UP).set(u8::from(ages.is_some()));
    for (kind, age) in ages.into_iter().flatten() {
        gauge!(OLDEST, "kind" => kind).set(age);
    }
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], recorder().render())
}
