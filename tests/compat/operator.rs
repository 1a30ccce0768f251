//! What release 1 gave its operators and its binary cannot list: `scripts/admin.sh`, and the
//! defaults that the help leaves out.

use std::time::Duration;

use basalt::settings::{Role, Settings};

use crate::capture::files;
use crate::support::*;

/// Each form of each command. Words in capitals are replaced.
const ADMIN_COMMANDS: [&str; 16] = [
    "create-merchant Acme",
    "create-merchant Acme live",
    "merchants",
    "issue-key MERCHANT",
    "issue-key MERCHANT spare",
    "suspend MERCHANT",
    "resume MERCHANT",
    "rate-limit MERCHANT 500",
    "rate-limit MERCHANT none",
    "stripe MERCHANT",
    "demo",
    "plans",
    "customers",
    "balance CUSTOMER",
    "cancel CUSTOMER",
    "help",
];

#[tokio::test]
async fn each_command_of_the_admin_script_still_works() {
    let server = Server::own(&stripe::flags(&[])).await;
    let (shop, other) = (Shop::open_on(&server).await, server.merchant().await);
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    for line in ADMIN_COMMANDS {
        let arguments = line.replace("MERCHANT", &other.id).replace("CUSTOMER", &pat.id);
        let mut script = basalt_at(&files::project().join("scripts/admin.sh"));
        script.args(arguments.split(' ')).env("no_proxy", "*").env("BASALT_URL", server.url());
        script.env("BASALT_ADMIN_TOKEN", ADMIN_TOKEN).env("BASALT_KEY", &shop.key);
        script.env("STRIPE_SECRET_KEY", stripe::Account::open().key("sk_test"));
        script.env("STRIPE_PUBLISHABLE_KEY", "pk_test_1").env("STRIPE_WEBHOOK_SECRET", "whsec_1");
        let finished = run(&mut script).await;
        assert_eq!(finished.code, Some(0), "admin.sh {line}:\n{}", finished.output());
    }
}

#[test]
fn a_flag_that_is_left_out_means_what_it_did() {
    let (today, seconds) = (Settings::default(), Duration::from_secs);
    assert_eq!(today.listen.to_string(), "127.0.0.1:8080");
    assert!(matches!(today.role, Role::All));
    assert!(!today.allow_private_webhooks);
    assert_eq!(today.pool_size, 16);
    assert_eq!(today.max_waiting, 20_000);
    assert_eq!(today.max_connections, 4096);
    assert_eq!(today.max_body_mib, 256);
    assert_eq!(today.client_timeout, seconds(30));
    assert_eq!(today.webhook_timeout, seconds(10));
    assert_eq!(today.stripe_timeout, seconds(30));
    assert_eq!(today.payment_lease, seconds(30));
    let delays = [5, 60, 300, 1800, 7200, 21_600, 57_600, 86_400, 86_400];
    assert_eq!(today.webhook_retry_delays, delays.map(seconds));
}
