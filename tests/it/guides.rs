//! The commands in `docs/guides` work, and print what the guides show.
//! `tests/guides/run.py` runs them, and describes the format.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::support::*;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn guide(name: &str) -> PathBuf {
    in_project("docs/guides").join(name)
}

/// Runs a guide in an empty folder, with the variables that it tells its reader to set.
async fn follow(guide: &Path, variables: &[(&str, &str)]) -> Finished {
    let mut python = Command::new("python3");
    python.arg(in_project("tests/guides/run.py")).arg(guide);
    python.args(variables.iter().map(|(name, value)| format!("{name}={value}")));
    run(python.current_dir(scratch_dir()).stdin(Stdio::null())).await
}

async fn follow_in_sandbox(guide: &Path) -> Finished {
    let merchant = Merchant::new().await;
    follow(guide, &[("BASALT_URL", &merchant.url()), ("BASALT_KEY", &merchant.key)]).await
}

#[tokio::test]
async fn free_tier() {
    follow_in_sandbox(&guide("free-tier.md")).await.ok();
}

#[tokio::test]
async fn ai_call() {
    follow_in_sandbox(&guide("ai-call.md")).await.ok();
}

#[tokio::test]
async fn sell_a_product() {
    follow_in_sandbox(&guide("sell-a-product.md")).await.ok();
}

/// This guide starts its own server, so variables keep that server's traffic on loopback.
async fn go_live(more_variables: &[(&str, &str)]) {
    let [_, stripe_api, _, stripe_js] = stripe::flags(&[])[..] else { panic!("two flags") };
    let receiver = TcpListener::bind("127.0.0.1:0").unwrap();
    let binaries = this_build().parent().unwrap().display();
    let variables = [
        ("PATH", &*format!("{binaries}:{}", std::env::var("PATH").unwrap())),
        ("BASALT_LISTEN", "127.0.0.1:0"),
        ("BASALT_STRIPE_API_URL", stripe_api),
        ("BASALT_STRIPE_JS_URL", stripe_js),
        ("BASALT_ALLOW_PRIVATE_WEBHOOKS", "true"),
        ("PUBLIC_URL", "https://billing.example.com"),
        ("STRIPE_SECRET_KEY", &stripe::Account::open().key("sk_live")),
        ("STRIPE_PUBLISHABLE_KEY", "pk_live_1"),
        ("STRIPE_WEBHOOK_SECRET", &unique("whsec")),
        ("WEBHOOK_URL", &format!("http://{}/hooks", receiver.local_addr().unwrap())),
    ];
    follow(&guide("going-live.md"), &[&variables, more_variables].concat()).await.ok();
}

#[tokio::test]
async fn going_live_on_the_built_in_postgresql() {
    go_live(&[]).await;
}

#[tokio::test]
async fn going_live_on_an_external_postgresql() {
    let database = Database::empty().await;
    go_live(&[("DATABASE_URL", database.url())]).await;
}

#[test]
fn every_guide_has_a_test() {
    for file in fs::read_dir(in_project("docs/guides")).unwrap() {
        let name = file.unwrap().file_name();
        let is_tested = include_str!("guides.rs").contains(&format!("guide({name:?})"));
        assert!(is_tested, "add a test that follows {name:?}");
    }
}

#[tokio::test]
async fn a_guide_that_is_wrong_fails() {
    let original = fs::read_to_string(guide("free-tier.md")).unwrap();
    for (right, wrong, complaint) in [
        ("19.500000000000", "19.600000000000", "should print"),
        ("```text\ncompleted\n```", "", "should print"),
        ("jq -r .meter_id", "jq -e .no_such_field", "did not finish"),
        ("```sh", "```bash", "a code block must be"),
    ] {
        let copy = scratch_dir().join("guide.md");
        fs::write(&copy, original.replacen(right, wrong, 1)).unwrap();
        let result = follow_in_sandbox(&copy).await;
        let was_caught = result.code == Some(1) && result.stderr.contains(complaint);
        assert!(was_caught, "with {wrong:?} for {right:?}: {result:?}");
    }
}
