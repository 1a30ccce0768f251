//! Release 1 and this build serve one database at once.

use std::cell::Cell;
use std::collections::BTreeSet;

use crate::balancer::Balancer;
use crate::release_1;
use crate::support::*;

/// How the path of each kind of write ends. The test clock brings the renewals.
const WRITES: [&str; 8] =
    ["requests", "batch", "usages", "holds", "adjustments", "complete", "refunds", "test_clock"];

#[tokio::test(flavor = "multi_thread")]
async fn every_acknowledged_write_is_kept_once_through_a_rolling_upgrade() {
    let mut old = release_1::serve(&[]).await;
    let (database, balancer) = (old.database.clone(), Balancer::before(&old).await);
    let shop = Shop::open_on(&old).await;
    let load = Load::on(Shop { merchant: shop.through(&balancer.client), ..shop }).await;

    let (mut holds, upgraded) = (BTreeSet::new(), Cell::new(false));
    let holding = async {
        while !upgraded.get() {
            assert!(holds.insert(load.settle_a_hold().await), "two holds have one id");
        }
    };
    let upgrading = async {
        load.flows().await;
        let new = database.serve(&[]).await;
        balancer.add(&new);
        each_takes_every_kind_of_write(&balancer, [&old, &new]).await;
        balancer.remove(&old);
        assert_eq!(old.stop().await, Some(0), "{}", old.logs());
        load.flows().await;
        upgraded.set(true);
        new
    };
    let ((), _new) = tokio::join!(holding, upgrading);

    load.check(&database).await;
    assert_eq!(BTreeSet::from_iter(database.texts("select id::text from holds").await), holds);
    // A hold expires if a day passes before its request comes.
    let not_closed = "select count(*) from holds h join entries e on e.request_id = h.id::text
        where e.created_at < h.expires_at and h.closed_at is distinct from e.created_at";
    assert_eq!(database.count(not_closed).await, 0, "a request did not close its hold");
}

/// Counted from now, so that release 1 is seen to work on the migrated tables.
async fn each_takes_every_kind_of_write(balancer: &Balancer, servers: [&Server; 2]) {
    let counts = || servers.map(|server| WRITES.map(|write| balancer.successes(server, write)));
    let before = counts().concat();
    eventually("both servers have taken each kind of write several times", async || {
        counts().concat().iter().zip(&before).all(|(now, then)| *now >= then + 3)
    })
    .await;
}
