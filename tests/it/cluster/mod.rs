//! Many servers, HAProxy, PgBouncer and a standby, on loopback and with the files in `deploy/`.
//! `docs/scaling.md` says what each test shows.

mod due_work;
mod failover;
mod rig;
mod servers;
mod tls;

use crate::support::*;

/// Moves a test clock as time itself would: no call does the work that falls due.
async fn time_passes(shop: &Shop, database: &Database, until: &str) {
    let id = shop.rows().replace("merchant_id", "id");
    let sql =
        format!("update merchants set clock = '{}', version = version + 1 where {id}", at(until));
    assert_eq!(database.execute(&sql).await.unwrap(), 1);
}

/// Until this is dropped, the sandbox's provider keeps whoever asks it for a payment waiting.
async fn stall_the_provider(database: &Database) -> sqlx::PgConnection {
    let mut blocker = database.connect().await;
    let lock = sqlx::raw_sql("begin; lock table sandbox_payments in exclusive mode");
    lock.execute(&mut blocker).await.unwrap();
    blocker
}

/// The shop's renewals that meet a condition.
async fn renewals(shop: &Shop, database: &Database, condition: &str) -> i64 {
    let own = shop.rows();
    let sql =
        format!("select count(*) from charges where {own} and kind = 'renewal' and {condition}");
    database.count(&sql).await
}

/// The sum of the server's series that have this name and this label.
async fn metric(server: &Server, name: &str, label: &str) -> u64 {
    let text = server.admin().get("/metrics").await.text;
    let series = text.lines().filter(|line| line.starts_with(name) && line.contains(label));
    series.map(|line| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap()).sum()
}
