//! One command, on a machine that has never run basalt.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;

use nix::sys::signal::Signal;
use nix::unistd::Uid;

use crate::home::*;
use crate::support::*;

/// Starts, pastes the curl, stops, and starts again to find the plan that it made.
async fn works_from_nothing(home: &Home, flags: &[&str]) {
    let mut server = home.serve(flags).await;
    let (stdout, key) = (server.stdout(), server.first_key());
    let curl =
        stdout.split("\n\n").find(|block| block.trim_start().starts_with("curl ")).expect(&stdout);
    let made = run(Command::new("sh").args(["-c", curl]).env("NO_PROXY", "127.0.0.1")).await.ok();
    let made: Value = serde_json::from_str(&made).unwrap();
    made.has(json!({"name": "Starter", "period_amount": "25.00"}));
    for page in ["docs", "dashboard"] {
        assert!(stdout.contains(&format!("{}/{page}", server.url)), "{stdout}");
    }
    assert_ne!(fs::metadata(home.data.join("postgres")).unwrap().uid(), 0);

    let postgres = home.postgres_pid();
    server.stop(Signal::SIGTERM).await;
    assert!(!alive(postgres), "basalt ended before its PostgreSQL");

    let server = home.serve(&[]).await;
    assert_eq!(server.stdout().lines().count(), 1, "the key is shown only once");
    assert_eq!(
        server.client(&key).list("/v1/plans").await.each("plan_id"),
        [made["plan_id"].text()]
    );
}

async fn works_with_installed_binaries(home: Home) {
    works_from_nothing(&home, &[]).await;
    assert!(!home.data.join("postgres-binaries").exists(), "install PostgreSQL 15 or later");
}

async fn works_with_downloaded_binaries(home: Home) {
    works_from_nothing(&home, &["--postgres-binaries", "download"]).await;
    assert!(home.data.join("postgres-binaries/bin/postgres").exists());
    assert_eq!(home.read("postgres/PG_VERSION"), "17");
}

#[tokio::test]
async fn with_installed_binaries() {
    works_with_installed_binaries(Home::new()).await;
}

#[tokio::test]
async fn with_installed_binaries_and_no_privileges() {
    works_with_installed_binaries(Home::unprivileged()).await;
}

#[tokio::test]
async fn with_downloaded_binaries() {
    works_with_downloaded_binaries(Home::new()).await;
}

#[tokio::test]
async fn with_downloaded_binaries_and_no_privileges() {
    works_with_downloaded_binaries(Home::unprivileged()).await;
}

#[tokio::test]
async fn in_a_folder_too_deep_and_odd_for_a_socket() {
    let home = Home::new().at(&format!("it's a \"folder\", é $HOME/{}", "deep".repeat(40)));
    works_from_nothing(&home, &[]).await;
}

#[tokio::test]
async fn in_a_private_folder_that_exists() {
    let home = Home::new();
    fs::create_dir(&home.data).unwrap();
    fs::set_permissions(&home.data, fs::Permissions::from_mode(0o700)).unwrap();
    works_from_nothing(&home, &[]).await;
    assert_eq!(mode(&home.data) & 0o066, 0, "others may not list or change it");
}

#[tokio::test]
async fn under_a_private_parent_only_root_is_refused() {
    let home = Home::new();
    fs::set_permissions(&home.root, fs::Permissions::from_mode(0o700)).unwrap();
    if Uid::effective().is_root() {
        let advice = format!("chmod o+x {}", home.root.display());
        refused(home.run(&[]).await, &["--data-dir", &advice]);
        assert_eq!(mode(&home.root), 0o700);
        run(Command::new("sh").args(["-c", &advice])).await.ok();
    }
    works_from_nothing(&home, &[]).await;
}

#[tokio::test]
async fn the_data_folder_defaults_to_the_users_own() {
    let home = Home::unprivileged();
    let mut command = home.command(&[]);
    command.env_remove("BASALT_DATA_DIR").env("XDG_DATA_HOME", home.root.join("share"));
    let _server = Running::start(&mut command).await;
    assert!(home.root.join("share/basalt/postgres/PG_VERSION").exists());
}

#[tokio::test]
async fn commits_are_flushed_and_nobody_else_can_connect() {
    let home = Home::new();
    home.run(&["migrate"]).await.ok();
    let reckless = "fsync = off\nsynchronous_commit = off\nlisten_addresses = '127.0.0.1'\n";
    fs::write(home.data.join("postgres/postgresql.auto.conf"), reckless).unwrap();

    let server = home.serve(&[]).await;
    let settings = "select current_setting(name) from unnest(array['fsync', 'synchronous_commit', 'listen_addresses']) name";
    assert_eq!(home.sql(settings).await, ["on", "on", ""]);
    assert_eq!(mode(home.postmaster(4).as_ref()), 0o700, "the socket's folder");
    assert_eq!(["secret", "admin-token"].map(|file| mode(&home.data.join(file))), [0o600; 2]);
    assert_ne!(home.read("secret"), home.read("admin-token"));
    assert_eq!(
        server.client(&home.read("admin-token")).list("/admin/merchants").await.items().len(),
        1
    );
}

#[tokio::test]
async fn buffers_are_sized_at_each_start_unless_the_operator_has_set_them() {
    let home = Home::new();
    home.run(&["migrate"]).await.ok();
    let (ours, theirs) = (home.data.join("postgres/memory.conf"), "postgres/postgresql.conf");
    let buffers = async || {
        let query =
            "select setting::int / 128 || 'MB from ' || regexp_replace(sourcefile, '.*/', '')
                     from pg_settings where name = 'shared_buffers'";
        home.sql(query).await.remove(0)
    };
    let sized = buffers().await;
    assert!(sized.ends_with("MB from memory.conf"), "{sized}");

    fs::write(ours, "shared_buffers = 17MB\n").unwrap();
    assert_eq!(buffers().await, sized, "a size from another machine is not kept");

    fs::write(home.data.join(theirs), home.read(theirs) + "\nshared_buffers = 40MB\n").unwrap();
    assert_eq!(buffers().await, "40MB from postgresql.conf");
}

#[tokio::test]
async fn database_url_is_used_in_place_of_the_built_in_server() {
    let (home, database) = (Home::new(), Database::new().await);
    let start =
        async || Running::start(home.command(&["serve"]).env("DATABASE_URL", database.url())).await;
    let server = start().await;
    let key = server.first_key();
    open_shop(&server.client(&key)).await;
    assert!(!home.data.join("postgres").exists());
    database.verify().await.ok();
    drop(server);

    // The secret that it generated is found again, or the database would refuse it.
    assert_eq!(credit(&start().await.client(&key)).await, "1000");
}
