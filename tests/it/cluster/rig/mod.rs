//! The cluster of `deploy/compose.yml`, as processes on loopback.
//!
//! `BASALT_TEST_PGBOUNCER` names another PgBouncer than the installed one, and
//! `BASALT_TEST_POOL_MODE=transaction` takes the lines that `pgbouncer.ini` has for that mode.

mod daemon;
mod node;

use nix::sys::signal::SIGKILL;

use crate::support::*;
use daemon::{Daemon, Folder, free_port, loopback};
pub use node::{Node, PASSWORD};

pub struct Cluster {
    /// In the order of their roles.
    pub servers: Vec<Server>,
    /// Calls HAProxy.
    pub gateway: Client,
    /// The database as the servers reach it, through PgBouncer.
    pub pooled: Database,
    _pgbouncer: Daemon,
    haproxy: Daemon,
    pub standby: Node,
    pub primary: Node,
}

impl Cluster {
    /// A debug build spends a tenth of a second on each SCRAM login, which under load adds up.
    pub async fn start(roles: [&str; 3]) -> Self {
        Self::start_with(roles, "md5").await
    }

    /// The servers start together on an empty database, and log in to PgBouncer by `auth_type`.
    pub async fn start_with(roles: [&str; 3], auth_type: &str) -> Self {
        // Takes the test's turn before anything is started.
        let pooler = free_port();
        let url = format!("postgres://basalt:{PASSWORD}@{}/basalt", loopback(pooler));
        let pooled = Database::at(&url).await;

        let primary = Node::primary().await;
        let standby = primary.standby().await;
        let (folder, api, door) = (Folder::new(), free_port(), free_port());
        let listed = roles.map(|_| loopback(free_port()));
        let addresses = [
            ("bind :8080", format!("bind {}", loopback(api))),
            ("bind :5432", format!("bind {}", loopback(door))),
            ("127.0.0.11:53", loopback(free_port())),
            ("basalt-1:8080", listed[0].clone()),
            ("basalt-2:8080", listed[1].clone()),
            ("basalt-3:8080", listed[2].clone()),
            ("primary:5432", loopback(primary.port)),
            ("standby:5432", loopback(standby.port)),
        ];
        let haproxy = haproxy(&folder, &addresses, door).await;
        let is_seen = async || haproxy.log().contains("database/standby is DOWN");
        eventually("HAProxy has told the standby from the primary", is_seen).await;
        let _pgbouncer = pgbouncer(&folder, pooler, door, auth_type).await;

        let gateway = Client::at(&format!("http://{}", loopback(api)), &folder.0);
        let serve = async |(role, listed): (&str, &String)| {
            // A worker takes no calls, so its place in HAProxy's list stays empty.
            let listen = if role == "worker" { "127.0.0.1:0" } else { listed };
            pooled.serve(&["--role", role, "--listen", listen, "--payment-lease", "1s"]).await
        };
        let servers = join_all(roles.into_iter().zip(&listed).map(serve)).await;
        let cluster = Self { servers, gateway, pooled, _pgbouncer, haproxy, standby, primary };
        for (index, _) in roles.iter().enumerate().filter(|(_, role)| **role != "worker") {
            cluster.sees(&format!("api/basalt-{}", index + 1), "UP").await;
        }
        cluster
    }

    /// Waits until HAProxy's last word on this server is `UP` or `DOWN`.
    pub async fn sees(&self, server: &str, state: &str) {
        let about = format!("{server} is ");
        eventually(&format!("{about}{state}"), async || {
            let log = self.haproxy.log();
            log.rsplit_once(&about).map_or("UP", |(_, rest)| rest).starts_with(state)
        })
        .await;
    }

    /// A new shop that calls HAProxy. The first server has to take calls.
    pub async fn shop(&self) -> Shop {
        let shop = Shop::open_on(&self.servers[0]).await;
        Shop { merchant: shop.through(&self.gateway), ..shop }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for server in self.servers.iter().filter(|_| std::thread::panicking()) {
            let logs = server.logs();
            let errors: Vec<&str> = logs.lines().filter(|line| line.contains("ERROR")).collect();
            eprintln!("{} logged:\n{}", server.url(), errors.join("\n"));
        }
    }
}

async fn haproxy(folder: &Folder, addresses: &[(&str, String)], door: u16) -> Daemon {
    folder.deploy("haproxy.cfg", addresses);
    let mut command = folder.command("haproxy", "haproxy");
    // The shipped limit on connections needs more files than a user may be allowed.
    command.args(["-db", "-n", "400", "-f", "haproxy.cfg"]);
    Daemon::start(&mut command, folder.path("haproxy.log"), door, SIGKILL).await
}

async fn pgbouncer(folder: &Folder, port: u16, door: u16, auth_type: &str) -> Daemon {
    let mut changes = vec![
        ("host=haproxy port=5432", format!("host=127.0.0.1 port={door}")),
        ("0.0.0.0", "127.0.0.1".into()),
        ("scram-sha-256", auth_type.into()),
        ("6432", port.to_string()),
        ("/etc/pgbouncer/userlist.txt", folder.path("userlist.txt")),
    ];
    match std::env::var("BASALT_TEST_POOL_MODE").as_deref().unwrap_or("session") {
        "session" => {}
        "transaction" => changes.extend([
            ("pool_mode = session\ndefault_pool_size = 240\n", String::new()),
            (";pool_mode", "pool_mode".into()),
            (";default_pool_size", "default_pool_size".into()),
            (";max_prepared_statements", "max_prepared_statements".into()),
        ]),
        other => panic!("BASALT_TEST_POOL_MODE is session or transaction, not {other}"),
    }
    folder.deploy("pgbouncer.ini", &changes);
    std::fs::write(folder.path("userlist.txt"), format!(r#""basalt" "{PASSWORD}""#)).unwrap();
    let program = std::env::var("BASALT_TEST_PGBOUNCER").unwrap_or("pgbouncer".into());
    let mut command = folder.command(&program, "pgbouncer");
    Daemon::start(command.arg("pgbouncer.ini"), folder.path("pgbouncer.log"), port, SIGKILL).await
}
