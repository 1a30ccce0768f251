//! Flags, variables and the manual agree.

use std::collections::BTreeSet;

use nix::sys::signal::Signal;

use crate::home::*;
use crate::support::*;

#[tokio::test]
async fn every_flag_has_a_variable_and_a_place_in_the_manual() {
    let manual = include_str!("../../docs/running.md");
    for command in ["serve", "migrate", "verify", "backup", "restore"] {
        let help = run(basalt().args([command, "--help"])).await.ok();
        let flags: BTreeSet<&str> =
            help.split_whitespace().filter_map(|word| word.strip_prefix("--")).collect();
        assert!(flags.contains("data-dir"), "{help}");
        for flag in flags.into_iter().filter(|flag| *flag != "help") {
            let variable = format!("BASALT_{}", flag.to_uppercase().replace('-', "_"));
            assert!(help.contains(&variable), "{command} --{flag} has no {variable}");
            assert!(manual.contains(&format!("--{flag}")), "docs/running.md lacks --{flag}");
        }
    }
}

#[tokio::test]
async fn a_bad_setting_is_named_before_anything_starts() {
    let home = Home::new();
    for (flag, value, advice) in [
        ("--listen", "8080", "127.0.0.1:8080"),
        ("--public-url", "billing.example.com", "https://"),
        ("--role", "cook", "worker"),
        ("--pool-size", "0", "1.."),
        ("--log-format", "xml", "json"),
        ("--client-timeout", "30 weeks", "such as 30s"),
        ("--client-timeout", "1.5s", "whole number"),
        ("--payment-lease", "0s", "more than zero"),
        ("--webhook-timeout", "18446744073709551615d", "at most 365d"),
        ("--webhook-retry-delays", "5s,soon", "such as 30s"),
        ("--database-url", "mysql://basalt@127.0.0.1/basalt", "postgres://"),
    ] {
        refused(home.run(&[flag, value]).await, &[flag, advice]);
    }
    assert!(!home.data.exists());
}

#[tokio::test]
async fn flags_beat_variables_and_an_empty_secret_is_none() {
    let home = Home::new();
    let mut command = home.command(&["--public-url", "https://billing.example/"]);
    command
        .env("BASALT_PUBLIC_URL", "https://other.example")
        .env("BASALT_ALLOW_PRIVATE_WEBHOOKS", "1");
    command.env("BASALT_WEBHOOK_RETRY_DELAYS", "200ms, 5s,10m,2h,1d");
    let server = Running::start(
        command
            .envs(["BASALT_SECRET", "BASALT_ADMIN_TOKEN", "DATABASE_URL"].map(|name| (name, ""))),
    )
    .await;
    assert!(server.stdout().contains("https://billing.example/docs"), "{}", server.stdout());
    server.client("").get("/admin/merchants").await.error(401);
    server.client(&home.read("admin-token")).get("/admin/merchants").await.ok();
}

#[tokio::test]
async fn a_server_with_every_secret_given_needs_no_data_folder() {
    let (home, database) = (Home::new(), Database::new().await);
    let server = home
        .serve(&[
            "--database-url",
            database.url(),
            "--secret",
            SECRET,
            "--admin-token",
            ADMIN_TOKEN,
        ])
        .await;
    server.client(ADMIN_TOKEN).get("/admin/merchants").await.ok();
    assert!(!home.data.exists());
}

#[tokio::test]
async fn a_json_log_is_json_on_every_line() {
    let home = Home::new();
    let mut server =
        Running::start(home.command(&["--log-format", "json"]).env("RUST_LOG", "debug")).await;
    server.stop(Signal::SIGINT).await;
    let failure =
        home.run(&["--log-format", "json", "--postgres-binaries", "nowhere"]).await.stderr;
    let lines: Vec<Value> = (server.logs() + &failure)
        .lines()
        .map(|line| serde_json::from_str(line).expect(line))
        .collect();
    assert!(lines.iter().all(|line| line["timestamp"].is_string()));
    assert!(lines.iter().any(|line| line["level"] == "DEBUG"), "RUST_LOG is honoured");
    lines[0].has(json!({"level": "INFO", "message": "creating the database"}));
    lines.last().unwrap().has(json!({"level": "ERROR"}));
}

#[tokio::test]
async fn openapi_needs_no_database() {
    let home = Home::new();
    let document: Value = serde_json::from_str(&home.run(&["openapi"]).await.ok()).unwrap();
    assert!(document["paths"]["/v1/requests"]["post"].is_object());
    assert!(!home.data.exists());
}
