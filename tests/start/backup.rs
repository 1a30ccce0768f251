//! A backup is one instant of the database, and a restore is all of it or nothing.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use nix::sys::signal::Signal;
use parking_lot::Mutex;

use crate::home::*;
use crate::support::*;

/// Text that a careless copy would take for the end of a row or of a table.
const AWKWARD: &str = "tab\there\r\n\\.\n\\N \"é😀\"";

/// Every row, constraint and trigger, as text.
const EVERYTHING: &str = "
    select table_name || ' ' || unnest(xpath('//r/text()', query_to_xml(
        format('select md5(t::text) as r from %I t', table_name), false, false, '')))::text
    from information_schema.tables where table_schema = 'public' and table_name <> '_sqlx_migrations'
    union all select format('%s %s %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
    from pg_constraint where connamespace = 'public'::regnamespace and contype <> 'n'
    union all select format('%s %s', tgname, tgenabled) from pg_trigger where not tgisinternal
    union all select format('%s %s', sequencename, last_value) from pg_sequences
    order by 1";

/// A stopped server's folder with a shop in it, its merchant's key, and the path of its backup.
async fn backed_up(flags: &[&str]) -> (Home, String, String) {
    let home = Home::new();
    let mut server = home.serve(&[]).await;
    let key = server.first_key();
    let merchant = server.client(&key);
    open_shop(&merchant).await;
    merchant.patch("/v1/customers/pat", json!({"metadata": {"note": AWKWARD}})).await.ok();
    spend_a_cent(&merchant, "back\\slash \\. é").await.ok();
    server.stop(Signal::SIGTERM).await;
    let file = home.root.join("backup.gz").display().to_string();
    home.run(&[&["backup", &file], flags].concat()).await.ok();
    (home, key, file)
}

fn unpacked(file: &str) -> String {
    let mut text = String::new();
    GzDecoder::new(File::open(file).unwrap()).read_to_string(&mut text).unwrap();
    text
}

fn packed(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[tokio::test]
async fn a_backup_under_load_has_every_write_acknowledged_before_it() {
    let home = Home::new();
    let server = home.serve(&[]).await;
    let key = server.first_key();
    let merchant = server.client(&key);
    open_shop(&merchant).await;

    let (acknowledged, done) = (Mutex::new(BTreeSet::new()), AtomicBool::new(false));
    let write = async |writer: u32| {
        for id in (0..10_000)
            .map(|n| format!("{writer}-{n}"))
            .take_while(|_| !done.load(Ordering::Relaxed))
        {
            spend_a_cent(&merchant, &id).await.ok();
            acknowledged.lock().insert(id);
        }
    };
    let back_up = async {
        eventually("there is traffic", async || acknowledged.lock().len() >= 500).await;
        let before = acknowledged.lock().clone();
        home.run(&["backup", "backup.gz"]).await.ok();
        done.store(true, Ordering::Relaxed);
        before
    };
    let (before, _) = tokio::join!(back_up, join_all((0..8).map(write)));
    assert!(acknowledged.lock().len() > before.len(), "the server served meanwhile");
    let file = home.root.join("backup.gz");
    assert_eq!(mode(&file), 0o600);

    // The downloaded PostgreSQL is of another major version than the one that Debian 12 installs.
    let elsewhere = Home::new();
    elsewhere
        .run(&["restore", file.to_str().unwrap(), "--postgres-binaries", "download"])
        .await
        .ok();
    elsewhere.run(&["verify"]).await.ok();
    let restored = elsewhere.serve(&[]).await;
    let merchant = restored.client(&key);
    let found = BTreeSet::from_iter(merchant.list("/v1/requests").await.each("request_id"));
    assert_eq!(before.difference(&found).next(), None, "an acknowledged request is missing");
    let cents = 100_000 - found.len();
    assert_eq!(
        credit(&merchant).await,
        json!(format!("{}.{:02}", cents / 100, cents % 100)).amount()
    );
    spend_a_cent(&merchant, "after the restore").await.ok();
    elsewhere.run(&["verify"]).await.ok();
}

#[tokio::test]
async fn a_restore_gives_back_every_row_and_guard() {
    let (home, key, file) = backed_up(&[]).await;
    let (elsewhere, database) = (Home::new(), Database::new().await);
    elsewhere.run(&["restore", &file, "--database-url", database.url()]).await.ok();
    assert_eq!(texts(database.url(), EVERYTHING).await, home.sql(EVERYTHING).await);
    assert_eq!(elsewhere.read("secret"), home.read("secret"));
    assert_eq!(mode(&elsewhere.data.join("secret")), 0o600);

    let server = elsewhere.serve(&["--database-url", database.url()]).await;
    server
        .client(&key)
        .get("/v1/customers/pat")
        .await
        .ok()
        .has(json!({"metadata": {"note": AWKWARD}}));
}

#[tokio::test]
async fn a_backup_can_go_through_a_pipe() {
    let (home, key, _) = backed_up(&[]).await;
    let mut backup =
        home.command(&["backup", "-"]).stdout(std::process::Stdio::piped()).spawn().unwrap();
    let elsewhere = Home::new();
    run(elsewhere.command(&["restore", "-"]).stdin(backup.stdout.take().unwrap())).await.ok();
    assert!(backup.wait().unwrap().success());
    assert_eq!(credit(&elsewhere.serve(&[]).await.client(&key)).await, "999.99");
}

#[tokio::test]
async fn a_backup_without_the_secret_needs_it_afterwards() {
    let (home, key, file) = backed_up(&["--without-secret"]).await;
    let secret = home.read("secret");
    assert!(!unpacked(&file).contains(&secret));
    home.run(&["backup", "given.gz", "--secret", &secret]).await.ok();
    assert!(!unpacked(home.root.join("given.gz").to_str().unwrap()).contains(&secret));

    let elsewhere = Home::new();
    let restored = elsewhere.run(&["restore", &file]).await;
    assert!(restored.stderr.contains("BASALT_SECRET"), "{restored:?}");
    refused(elsewhere.run(&[]).await, &["BASALT_SECRET"]);
    assert_eq!(credit(&elsewhere.serve(&["--secret", &secret]).await.client(&key)).await, "999.99");

    // The refused start generated a secret, which a backup must not pass off as the database's.
    elsewhere.run(&["backup", "again.gz"]).await.ok();
    assert!(
        !unpacked(elsewhere.root.join("again.gz").to_str().unwrap())
            .contains(&elsewhere.read("secret"))
    );
}

#[tokio::test]
async fn nothing_is_overwritten() {
    let (home, _, file) = backed_up(&[]).await;
    let (rows, bytes) = (home.sql(EVERYTHING).await, fs::read(&file).unwrap());
    refused(home.run(&["restore", &file]).await, &["not empty", "--data-dir"]);
    refused(home.run(&["backup", &file]).await, &["exists already"]);
    assert_eq!((home.sql(EVERYTHING).await, fs::read(&file).unwrap()), (rows, bytes));

    let elsewhere = Home::new();
    refused(
        elsewhere.run(&["restore", &file, "--secret", SECRET]).await,
        &["not the secret in the backup"],
    );
    fs::write(elsewhere.data.join("secret"), SECRET).unwrap();
    refused(elsewhere.run(&["restore", &file]).await, &["another secret"]);
    assert_eq!(elsewhere.read("secret"), SECRET);
}

#[tokio::test]
async fn a_bad_backup_restores_nothing() {
    let (_, key, file) = backed_up(&[]).await;
    let (whole, text) = (fs::read(&file).unwrap(), unpacked(&file));
    let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
    let end = whole.len();
    let (elsewhere, database) = (Home::new(), Database::new().await);
    let restore = async |file: &Path| {
        elsewhere.run(&["restore", file.to_str().unwrap(), "--database-url", database.url()]).await
    };
    for (bytes, complaint) in [
        (Vec::new(), "not a basalt backup"),
        (b"plain text".to_vec(), "not a basalt backup"),
        (packed("some other file\n"), "not a basalt backup"),
        (whole[..end * 3 / 4].to_vec(), "damaged"),
        (whole[..end - 1].to_vec(), "damaged"),
        (flipped(end * 3 / 4), "damaged"),
        (flipped(end - 6), "damaged"),
        (packed(text.strip_suffix("\\.\n").unwrap()), "damaged"),
        ([&whole[..], &whole[..]].concat(), "damaged"),
        (packed(&text.replacen("format 1", "format 2", 1)), "newer release"),
        (
            packed(&text.replacen("\"schema_version\":", "\"schema_version\":9999", 1)),
            "newer release",
        ),
    ] {
        let bad = elsewhere.root.join("bad.gz");
        fs::write(&bad, bytes).unwrap();
        refused(restore(&bad).await, &[complaint]);
        assert_eq!(
            database.count("select count(*) from pg_tables where schemaname = 'public'").await,
            0
        );
        assert!(!elsewhere.data.exists());
    }
    restore(Path::new(&file)).await.ok();
    assert_eq!(
        credit(&elsewhere.serve(&["--database-url", database.url()]).await.client(&key)).await,
        "999.99"
    );
}
