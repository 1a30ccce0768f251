//! The built-in PostgreSQL's data folder, as release 1 leaves it.

use nix::sys::signal::Signal;

use crate::home::{Home, Running, credit, open_shop, spend_a_cent};
use crate::release_1;

#[tokio::test]
async fn a_folder_that_release_1_stopped_in_is_started_by_this_build() {
    let home = Home::new();
    let (mut old, key) = used_by_release_1(&home).await;
    old.stop(Signal::SIGTERM).await;
    goes_on(&home, &key).await;
}

#[tokio::test]
async fn a_folder_that_release_1_was_killed_in_is_started_by_this_build() {
    let home = Home::new();
    let (old, key) = used_by_release_1(&home).await;
    drop(old);
    goes_on(&home, &key).await;
}

/// Gives the running server, and its first merchant's key.
async fn used_by_release_1(home: &Home) -> (Running, String) {
    let old = Running::start(&mut release_1::instead_of(&home.command(&[]))).await;
    let key = old.first_key();
    open_shop(&old.client(&key)).await;
    spend_a_cent(&old.client(&key), "before").header("Idempotency-Key", "kept").await.ok();
    let schema = home.sql("select max(version)::text from _sqlx_migrations").await;
    assert_eq!(schema, [release_1::SCHEMA.to_string()], "the binary is not release 1");
    (old, key)
}

async fn goes_on(home: &Home, key: &str) {
    let admin_token = home.read("admin-token");
    let mut new = home.serve(&[]).await;
    assert!(!new.stdout().contains("aks_test_"), "it was taken for a first start");
    new.client(&admin_token).get("/admin/merchants").await.ok();

    let merchant = new.client(key);
    assert_eq!(credit(&merchant).await, "999.99");
    // The stored answer is encrypted, so this also shows that the folder's secret is still used.
    let repeated = spend_a_cent(&merchant, "before").header("Idempotency-Key", "kept").await;
    assert_eq!(repeated.header("idempotent-replayed"), Some("true"), "{repeated:?}");
    spend_a_cent(&merchant, "before").await.ok();
    spend_a_cent(&merchant, "after").await.ok();
    assert_eq!(credit(&merchant).await, "999.98");
    home.run(&["verify"]).await.ok();
    new.stop(Signal::SIGTERM).await;
}
