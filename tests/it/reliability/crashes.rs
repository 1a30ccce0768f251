//! Whatever breaks under load, every acknowledged write is there afterwards, and there once.

use std::path::Path;
use std::time::Duration;

use basalt::embedded::Postgres;
use nix::sys::signal::{SIGKILL, kill};
use nix::unistd::Pid;

use super::relay::Relay;
use super::rng::setting;
use crate::support::*;

const FLAGS: [&str; 2] = ["--payment-lease", "1s"];

/// So that blows do not all fall just after the slowest call.
async fn flows_for_a_while(load: &Load) {
    load.flows().await;
    tokio::time::sleep(Duration::from_millis(rand::random_range(0..300))).await;
}

#[tokio::test]
async fn basalt_is_killed() {
    // On a port that no other test's server is given while this one is down.
    let free = |port: &u16| std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok();
    let port = (rand::random_range(20_000..30_000)..).find(free).unwrap();
    let listen = format!("127.0.0.1:{port}");
    let mut server = Server::own(&[FLAGS[0], FLAGS[1], "--listen", &listen]).await;
    let load = Load::start(&server).await;
    for _ in 0..setting("BASALT_SIMULATION_KILLS", 4) {
        flows_for_a_while(&load).await;
        server.restart().await;
    }
    load.flows().await;
    load.check(&server.database).await;
}

/// `kill -9` for the whole server at once, so that no process of it writes anything more.
async fn kill_postgres(folder: &Path, database: &Database) {
    let pids = std::fs::read_to_string(folder.join("postgres/postmaster.pid")).unwrap();
    let children = "select pid::text from pg_stat_activity where pid <> pg_backend_pid()";
    let children = database.texts(children).await;
    let mut pids = pids.lines().take(1).chain(children.iter().map(String::as_str));
    let end = |pid: &str| kill(Pid::from_raw(pid.parse().unwrap()), SIGKILL);
    end(pids.next().unwrap()).unwrap();
    // A child may have seen the first go, and left.
    pids.for_each(|pid| _ = end(pid));
}

#[tokio::test]
async fn postgres_is_killed() {
    let folder = scratch_dir();
    let postgres = Postgres::start(&folder).await.unwrap();
    let database = Database::at(postgres.url()).await;
    // basalt has to overrule this, or the last commits would die with the server.
    database.execute("alter database basalt set synchronous_commit = off").await.unwrap();
    let server = database.serve(&FLAGS).await;
    let load = Load::start(&server).await;
    for _ in 0..setting("BASALT_SIMULATION_KILLS", 2) {
        flows_for_a_while(&load).await;
        kill_postgres(&folder, &database).await;
        load.is_turned_away().await;
        let is_ready = async || server.anonymous().get("/readyz").await.status == 200;
        eventually("PostgreSQL is back", is_ready).await;
    }
    load.flows().await;
    load.check(&database).await;
}

#[tokio::test]
async fn connections_are_cut() {
    let postgres = Postgres::start(&scratch_dir()).await.unwrap();
    let relay = Relay::to(postgres.url()).await;
    let database = Database::at(&relay.url).await;
    let server = database.serve(&FLAGS).await;
    let load = Load::start(&server).await;
    for _ in 0..setting("BASALT_SIMULATION_KILLS", 3) {
        flows_for_a_while(&load).await;
        relay.cut();
        load.is_turned_away().await;
        server.anonymous().get("/readyz").await.error(503);
        server.anonymous().get("/healthz").await.ok();
        relay.mend();
    }
    load.flows().await;
    load.check(&database).await;
}

#[tokio::test]
async fn connections_go_silent() {
    let postgres = Postgres::start(&scratch_dir()).await.unwrap();
    let relay = Relay::to(postgres.url()).await;
    let server = Database::at(&relay.url).await.serve(&FLAGS).await;
    let load = Load::start(&server).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.customer().await;
    flows_for_a_while(&load).await;

    // The test holds this call in the middle of its transaction, so that silence finds it there.
    let database = Database::at(postgres.url()).await;
    let mut blocker = database.connect().await;
    let merchant = basalt::domain::ids::MerchantId::parse(&shop.id).unwrap().0;
    sqlx::raw_sql("begin").execute(&mut blocker).await.unwrap();
    let lock = "select from accounts where merchant_id = $1 for update";
    sqlx::query(lock).bind(merchant).execute(&mut blocker).await.unwrap();
    let blocker_pid: i32 =
        sqlx::query_scalar("select pg_backend_pid()").fetch_one(&mut blocker).await.unwrap();
    let rename = || shop.patch(&pat.path, json!({"name": "Pat"}));
    let caught = tokio::spawn(rename().into_future());
    let waiting = format!(
        "select count(*) from pg_stat_activity where {blocker_pid} = any(pg_blocking_pids(pid))"
    );
    eventually("the call waits", async || database.count(&waiting).await > 0).await;
    relay.silence();
    let silent_since = database.texts("select now()::text").await.remove(0);
    drop(blocker);

    caught.await.unwrap().error(503);
    let calls = [pat.spend("1"), shop.get("/v1/charges"), server.anonymous().get("/readyz")];
    for reply in join_all(calls.map(Call::into_future)).await {
        reply.error(503);
    }
    server.anonymous().get("/healthz").await.ok();
    relay.mend();

    // The abandoned transaction has the customer's lock, until it is ended.
    eventually("the call goes through", async || rename().await.status == 200).await;
    load.flows().await;
    let abandoned = format!(
        "select count(*) from pg_stat_activity \
        where application_name like 'basalt %' and backend_start < '{silent_since}'"
    );
    eventually("no old connection is left", async || database.count(&abandoned).await == 0).await;
    load.check(&database).await;
}

#[tokio::test]
async fn the_pool_fills_up() {
    let server = Server::own(&[FLAGS[0], FLAGS[1], "--pool-size", "2"]).await;
    let load = Load::start(&server).await;
    load.flows().await;
    let mut blocker = server.database.connect().await;
    sqlx::raw_sql("begin; lock table accounts in exclusive mode")
        .execute(&mut blocker)
        .await
        .unwrap();
    load.is_turned_away().await;
    drop(blocker);
    load.flows().await;
    load.check(&server.database).await;
}

#[tokio::test]
async fn callers_hang_up() {
    let server = Server::own(&FLAGS).await;
    let load = Load::start(&server).await;
    for _ in 0..setting("BASALT_SIMULATION_KILLS", 2) {
        load.flows().await;
        load.hangs_up(300).await;
    }
    load.flows().await;
    load.check(&server.database).await;
    let stuck = "select count(*) from pg_stat_activity where datname = current_database() \
        and state like 'idle in transaction%'";
    eventually("no transaction is left open", async || server.database.count(stuck).await == 0)
        .await;
}
