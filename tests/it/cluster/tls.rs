//! TLS to PostgreSQL, with a certificate authority of one's own.

use super::rig::{Node, PASSWORD};
use crate::support::*;

/// Makes `name.crt` and `name.key` in the node's folder.
async fn certify(node: &Node, name: &str, more: &str) {
    let arguments = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
         -keyout {name}.key -out {name}.crt {more}"
    );
    run(node.folder.command("openssl", "openssl").args(arguments.split_whitespace())).await.ok();
}

#[tokio::test]
async fn the_databases_certificate_is_verified() {
    let mut node = Node::primary().await;
    node.psql(&["-c", "alter system reset synchronous_standby_names"]).await;
    let (port, folder) = (node.port, node.folder.0.display().to_string());
    let url = |host: &str, authority: &str| {
        let tls = format!("sslmode=verify-full&sslrootcert={folder}/{authority}.crt");
        format!("postgres://basalt:{PASSWORD}@{host}:{port}/basalt?{tls}")
    };
    let is_refused = async |url: String, cause: &str| {
        let refused = run(basalt().args(["migrate", "--database-url", &url])).await;
        assert_eq!(refused.code, Some(2), "{refused:?}");
        assert!(
            refused.stderr.contains(cause) && !refused.stderr.contains(PASSWORD),
            "{refused:?}"
        );
    };
    certify(&node, "ours", "").await;
    certify(&node, "other", "").await;
    let signed = "-CA ours.crt -CAkey ours.key -addext subjectAltName=IP:127.0.0.1 \
        -addext basicConstraints=CA:FALSE";
    certify(&node, "node", signed).await;
    is_refused(url("127.0.0.1", "ours"), "does not support TLS").await;

    for setting in ["ssl = on", "ssl_cert_file = '../node.crt'", "ssl_key_file = '../node.key'"] {
        node.psql(&["-c", &format!("alter system set {setting}")]).await;
    }
    node.restart().await;
    is_refused(url("127.0.0.1", "other"), "sslrootcert").await;
    is_refused(url("localhost", "ours"), "not valid for name").await;
    is_refused(url("127.0.0.1", "missing"), "sslrootcert").await;

    let server = Database::at(&url("127.0.0.1", "ours")).await.serve(&[]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.spend("10").await.ok();
    assert_eq!(pat.balances().await, ["15", "0", "0"]);
    // The pool's connections, the lanes' and the sandbox's.
    let encrypted = "select distinct ssl from pg_stat_ssl join pg_stat_activity using (pid) \
        where usename = 'basalt'";
    assert_eq!(node.psql(&["-c", encrypted]).await, "t");
    server.database.verify().await.ok();
}
