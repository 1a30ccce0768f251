//! The seeded simulation, over HTTP against two servers on one database.
//!
//! One seed makes one merchant: its catalog, and every call that it makes. No call depends on an
//! earlier answer, so a seed always makes the same calls; only the order of those that race is up
//! to the machine. Neither server has a worker, so due work is as late as the seed makes it.

mod audit;
mod business;
mod operations;

use std::panic::AssertUnwindSafe;

use chrono::{DateTime, Duration, Utc};
use futures_util::{FutureExt, StreamExt, stream};

use super::rng::{SeededRng, setting};
use crate::support::*;
use business::Business;

const OPERATIONS_OF_A_MERCHANT: u64 = 200;
const MERCHANTS_AT_ONCE: usize = 3;

#[tokio::test]
async fn the_books_hold_after_every_step() {
    let database = Database::new().await;
    let flags = ["--role", "api"];
    let servers = [database.serve(&flags).await, database.serve(&flags).await];
    let first = setting("BASALT_SIMULATION_SEED", 1);
    let count = setting("BASALT_SIMULATION_OPERATIONS", 1_200).div_ceil(OPERATIONS_OF_A_MERCHANT);
    let servers = &servers;
    let merchants = stream::iter(first..first + count).map(|seed| async move {
        let passed = AssertUnwindSafe(trade(servers, seed)).catch_unwind().await.is_ok();
        assert!(passed, "seed {seed} failed. Replay it with: scripts/simulate.sh http 1 {seed}");
        println!("seed {seed} passed");
    });
    merchants.buffer_unordered(MERCHANTS_AT_ONCE).count().await;

    database.verify().await.ok();
    let paid = database.count("select count(*) from charges where status = 'succeeded'").await;
    let entries = database.count("select count(*) from entries").await;
    println!(
        "{} operations, {entries} entries, {paid} paid charges",
        count * OPERATIONS_OF_A_MERCHANT
    );
    assert!(paid > 0 && entries > 0, "every call was refused");
}

async fn trade(servers: &[Server; 2], seed: u64) {
    let mut rng = SeededRng::new(seed);
    let business = Business::open(servers, &mut rng).await;
    let mut connection = servers[0].database.connect().await;
    let mut now: DateTime<Utc> = business.shops[0].now().await.parse().unwrap();
    let mut done = 0;
    while done < OPERATIONS_OF_A_MERCHANT {
        // Calls that race are mostly about one customer, since only those can meet.
        let customer = rng.pick(&business.customers);
        let mut calls = Vec::new();
        for _ in 0..rng.pick(&[1u64, 1, 2, 4]).min(OPERATIONS_OF_A_MERCHANT - done) {
            let own_rng = SeededRng::new(rng.below(i64::MAX).unsigned_abs());
            calls.push(operations::operate(&business, &customer, own_rng));
            done += 1;
        }
        let (passes, is_late) = (rng.one_in(4), rng.one_in(2));
        if passes {
            let minutes = rng.pick(&[40, 3_000, 3_000, 15_000, 60_000]);
            now += Duration::minutes(rng.below(minutes));
        }
        let time = async {
            match (passes, is_late) {
                (false, _) => {}
                (true, false) => business.shops[1].go_to(&now.to_rfc3339()).await,
                (true, true) => business.skip_to(now, &servers[0].database).await,
            }
        };
        tokio::join!(join_all(calls), time);
        audit::check(&business, &mut connection).await;
    }
    business.close(now).await;
    audit::check(&business, &mut connection).await;
    audit::check_nothing_is_open(&business, &mut connection).await;
}
