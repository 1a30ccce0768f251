//! However basalt or its PostgreSQL ends, the data stays and no process does.

use std::os::unix::process::CommandExt;
use std::path::PathBuf;

use nix::sys::signal::{Signal, kill, killpg};
use sqlx::Connection;

use crate::home::*;
use crate::support::*;

#[tokio::test]
async fn kill_9_leaves_the_data_and_nothing_else() {
    let home = Home::new().at(&"deep".repeat(40));
    let server = home.serve(&[]).await;
    let key = server.first_key();
    open_shop(&server.client(&key)).await;
    spend_a_cent(&server.client(&key), "one").await.ok();
    let (postgres, socket_dir) = (home.postgres_pid(), PathBuf::from(home.postmaster(4)));
    assert!(alive(postgres) && !socket_dir.starts_with(&home.root));

    drop(server);
    eventually("PostgreSQL has gone", async || !alive(postgres) && !socket_dir.exists()).await;
    assert!(home.read("postgres.log").ends_with("database system is shut down"));
    assert_eq!(credit(&home.serve(&[]).await.client(&key)).await, "999.99");
}

#[tokio::test]
async fn a_start_straight_after_kill_9_waits_for_the_old_postgres() {
    let home = Home::new();
    let mut server = home.serve(&[]).await;
    let key = server.first_key();
    open_shop(&server.client(&key)).await;
    for round in 0..5 {
        spend_a_cent(&server.client(&key), &format!("round {round}")).await.ok();
        drop(server);
        server = home.serve(&[]).await;
    }
    assert_eq!(credit(&server.client(&key)).await, "999.95");
}

#[tokio::test]
async fn a_first_start_that_is_killed_can_be_repeated() {
    let home = Home::new();
    let mut first = home.command(&[]).stderr(std::process::Stdio::null()).spawn().unwrap();
    let begun = || home.data.read_dir().is_ok_and(|entries| entries.count() > 1);
    eventually("initdb has begun", async || begun()).await;
    first.kill().unwrap();
    first.wait().unwrap();

    home.serve(&[]).await.client("").get("/readyz").await.ok();
}

#[tokio::test]
async fn a_postgres_that_dies_is_started_again() {
    let home = Home::new();
    let server = home.serve(&[]).await;
    let merchant = server.client(&server.first_key());
    open_shop(&merchant).await;
    spend_a_cent(&merchant, "before").await.ok();

    let old = home.postgres_pid();
    kill(old, Signal::SIGKILL).unwrap();
    eventually("PostgreSQL is back", async || server.logs().contains("PostgreSQL is back")).await;
    assert_ne!(home.postgres_pid(), old);
    eventually("usage is accepted", async || spend_a_cent(&merchant, "after").await.status == 200)
        .await;
    eventually("the balance is read", async || {
        merchant.get("/v1/customers/pat").await.status == 200
    })
    .await;
    assert_eq!(credit(&merchant).await, "999.98");
    home.run(&["verify"]).await.ok();
}

#[tokio::test]
async fn ctrl_c_finishes_an_accepted_call_before_postgres_stops() {
    let home = Home::new();
    let mut server = Running::start(home.command(&[]).process_group(0)).await;
    let merchant = server.client(&server.first_key());
    open_shop(&merchant).await;

    let postgres =
        basalt::embedded::Postgres::attach_or_start(&home.data, Default::default()).await.unwrap();
    let mut blocker = sqlx::PgConnection::connect(postgres.url()).await.unwrap();
    sqlx::raw_sql("begin; lock table plans in exclusive mode").execute(&mut blocker).await.unwrap();
    let plan = json!({"name": "Late", "period_amount": "5", "billing_interval": "month"});
    let call = tokio::spawn(merchant.post("/v1/plans", plan).into_future());
    let waiting = "select mode from pg_locks where not granted and relation = 'plans'::regclass";
    eventually("the call waits for the lock", async || !home.sql(waiting).await.is_empty()).await;

    // A terminal sends its signal to the whole group.
    killpg(server.pid(), Signal::SIGINT).unwrap();
    eventually("basalt is stopping", async || server.logs().contains("stopping")).await;
    sqlx::raw_sql("commit").execute(&mut blocker).await.unwrap();
    call.await.unwrap().ok();
    server.ends_cleanly().await;
    assert!(!home.data.join("postgres/postmaster.pid").exists());
}

#[tokio::test]
async fn verify_shares_a_live_folder_and_starts_a_stopped_one() {
    let home = Home::new();
    let mut server = home.serve(&[]).await;
    let merchant = server.client(&server.first_key());
    open_shop(&merchant).await;
    let postgres = home.postgres_pid();
    assert!(home.run(&["verify"]).await.ok().starts_with("No differences"));
    home.run(&["migrate"]).await.ok();
    assert_eq!(home.postgres_pid(), postgres);
    spend_a_cent(&merchant, "still serving").await.ok();

    server.stop(Signal::SIGTERM).await;
    home.run(&["verify"]).await.ok();
    assert!(!home.data.join("postgres/postmaster.pid").exists());

    home.sql("update accounts set cycle = cycle + 1 returning ''").await;
    let found = home.run(&["verify"]).await;
    assert_eq!(found.code, Some(1), "{}", found.output());
    assert!(found.stdout.contains("Differences found: 1"), "{}", found.stdout);
}
