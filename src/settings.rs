//! What an operator can set.

use std::net::SocketAddr;
use std::str::FromStr;
use std::time::Duration;

/// Which work a server does. Any number of each can share a database.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Answers calls, and leaves due work to others.
    Api,
    /// Does due work, and answers only health checks and metrics.
    Worker,
    All,
}

impl FromStr for Role {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        match word {
            "api" => Ok(Self::Api),
            "worker" => Ok(Self::Worker),
            "all" => Ok(Self::All),
            _ => Err("expected api, worker or all".into()),
        }
    }
}

/// Holds secrets, so it has no `Debug`.
#[derive(Clone)]
pub struct Settings {
    pub listen: SocketAddr,
    pub database_url: String,
    /// Where customers' browsers reach this server; the listening address if absent.
    pub public_url: Option<String>,
    pub secret: String,
    pub admin_token: String,
    pub role: Role,
    pub pool_size: u32,
    pub allow_private_webhooks: bool,
    pub webhook_retry_delays: Vec<Duration>,
    pub webhook_timeout: Duration,
    pub stripe_api_url: String,
    pub stripe_js_url: String,
    pub stripe_timeout: Duration,
    /// How long a payment that a server took stays its own, should that server die.
    pub payment_lease: Duration,
    /// Usage calls that may wait for their commit before more get a 429.
    pub max_waiting: usize,
    /// Clients' connections that may be open before more get a 503.
    pub max_connections: usize,
    /// What the large bodies of all calls under way may come to, in MiB, before more get a 503.
    pub max_body_mib: usize,
    /// How long a client may take to send its headers and then its body, or leave an answer unread.
    pub client_timeout: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        const MINUTE: u64 = 60;
        const HOUR: u64 = 60 * MINUTE;
        // Three days and a little.
        let delays = [
            5,
            MINUTE,
            5 * MINUTE,
            30 * MINUTE,
            2 * HOUR,
            6 * HOUR,
            16 * HOUR,
            24 * HOUR,
            24 * HOUR,
        ];
        Self {
            listen: SocketAddr::from(([127, 0, 0, 1], 8080)),
            database_url: String::new(),
            public_url: None,
            secret: String::new(),
            admin_token: String::new(),
            role: Role::All,
            pool_size: 16,
            allow_private_webhooks: false,
            webhook_retry_delays: delays.map(Duration::from_secs).to_vec(),
            webhook_timeout: Duration::from_secs(10),
            stripe_api_url: "https://api.stripe.com".into(),
            stripe_js_url: "https://js.stripe.com/v3/".into(),
            stripe_timeout: Duration::from_secs(30),
            payment_lease: Duration::from_secs(30),
            max_waiting: 20_000,
            max_connections: 4096,
            max_body_mib: 256,
            client_timeout: Duration::from_secs(30),
        }
    }
}
