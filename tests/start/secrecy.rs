//! No secret reaches a log, the help, or an error.

use nix::sys::signal::Signal;

use crate::home::*;
use crate::support::*;

const PASSWORD: &str = "c0rrect-h0rse-battery";

#[track_caller]
fn assert_free_of(text: &str, secrets: &[&str]) {
    for secret in secrets {
        let leak = text.lines().find(|line| line.contains(secret));
        assert!(leak.is_none(), "{secret} is in: {leak:?}");
    }
}

/// Opens a checkout, the portal and the dashboard, and gives the secret of each.
async fn visit_pages(merchant: &Client, key: &str) -> [String; 3] {
    let body = json!({
        "checkout_mode": "onboarding", "origin_url": "https://shop.example", "customer_id": "pat",
    });
    let visit = async |route: &str| {
        let url = merchant.post(route, body.clone()).await.ok()["url"].text();
        let path = url::Url::parse(&url).unwrap().path().to_owned();
        merchant.get(&path).await.ok();
        merchant.get(&format!("{path}/nothing")).await.is(404);
        path.rsplit('/').next().unwrap().to_owned()
    };
    let signed_in = merchant.call("POST", "/dashboard/sign-in").form(&[("key", key)]).await;
    let cookie = signed_in.header("set-cookie").unwrap().split(';').next().unwrap();
    merchant.get("/dashboard").header("cookie", cookie).await.ok();
    let cookie = cookie.split_once('=').unwrap().1.to_owned();
    [visit("/v1/checkout_sessions").await, visit("/v1/portal_sessions").await, cookie]
}

#[tokio::test]
async fn the_most_detailed_log_has_no_secret() {
    let (home, database) = (Home::new(), Database::new().await);
    let mut url: url::Url = database.url().parse().unwrap();
    if url.password().is_none() {
        url.set_password(Some(PASSWORD)).unwrap();
    }
    url.query_pairs_mut().append_pair("sslpassword", PASSWORD);
    let mut server = Running::start(
        home.command(&[]).env("DATABASE_URL", url.as_str()).env("RUST_LOG", "trace"),
    )
    .await;
    let (key, token) = (server.first_key(), home.read("admin-token"));
    open_shop(&server.client(&key)).await;
    server.client(&token).get("/admin/merchants").await.ok();
    server.client(&format!("{key}x")).get("/v1/plans").await.error(401);
    let page_secrets = visit_pages(&server.client(&key), &key).await;
    server.stop(Signal::SIGTERM).await;

    assert!(server.logs().contains("stopping"), "this is the log");
    assert_free_of(&server.logs(), &[&key, &token, &home.read("secret"), PASSWORD, "postgres://"]);
    assert_free_of(&server.logs(), &page_secrets.each_ref().map(String::as_str));
    assert_free_of(&server.stdout(), &[&token, &home.read("secret"), PASSWORD]);
}

#[tokio::test]
async fn the_help_has_no_secret() {
    for command in ["serve", "verify", "backup", "restore"] {
        let variables =
            ["BASALT_SECRET", "BASALT_ADMIN_TOKEN", "BASALT_DATABASE_URL", "DATABASE_URL"];
        let help =
            run(basalt().args([command, "--help"]).envs(variables.map(|name| (name, PASSWORD))))
                .await
                .ok();
        assert!(help.contains("BASALT_DATABASE_URL"));
        assert_free_of(&help, &[PASSWORD]);
    }
}

#[tokio::test]
async fn an_error_about_a_database_url_does_not_quote_it() {
    let (home, database) = (Home::new(), Database::new().await);
    let mut no_such_database: url::Url = database.url().parse().unwrap();
    no_such_database.set_password(Some(PASSWORD)).unwrap();
    no_such_database.set_path("missing");
    let malformed = format!("postgres://basalt:{PASSWORD}/@127.0.0.1/basalt");
    for url in [no_such_database.as_str(), &malformed] {
        for arguments in [
            &["serve", "--database-url", url][..],
            &["migrate", "--database-url", url],
            &["verify", "--database-url", url],
            &["backup", "copy", "--database-url", url],
            &["verify", url],
            &[url],
        ] {
            let failed = home.run(arguments).await;
            assert_free_of(&failed.output(), &[PASSWORD]);
            refused(failed, &["database"]);
        }
    }
}
