//! Calls to Stripe's API, and the ways in which they fail.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::Duration;

use anyhow::Context;
use reqwest::RequestBuilder;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use url::Url;

use crate::domain::ids::MerchantId;
use crate::payments::Outage;

/// Later versions refuse `payment_method_types`.
const VERSION: &str = "2026-08-26.dahlia";
/// How many keys one call goes through before it waits for Stripe to forget them, in a day.
const MAX_KEYS: u32 = 8;

pub(super) type Form<'a> = [(&'a str, String)];
pub(super) type Metadata = Option<HashMap<String, String>>;

/// The way to Stripe, which all merchants share. It sets no limit on connections, so one
/// merchant's calls never wait for another's.
pub struct Gateway {
    base: Url,
    timeout: Duration,
    /// Made on first use, since loading the system's certificates is slow and a sandbox needs none.
    http: OnceLock<reqwest::Result<reqwest::Client>>,
}

impl Gateway {
    pub fn new(api_url: &str, timeout: Duration) -> anyhow::Result<Self> {
        let base = Url::parse(api_url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let base = base.context("the address of Stripe's API must be an http or https URL")?;
        Ok(Self { base, timeout, http: OnceLock::new() })
    }

    pub fn account(&self, merchant: MerchantId, secret_key: String) -> Result<Stripe, Outage> {
        let http = self.http.get_or_init(|| {
            let builder = reqwest::Client::builder()
                .user_agent(concat!("basalt/", env!("CARGO_PKG_VERSION")))
                .redirect(reqwest::redirect::Policy::none())
                .timeout(self.timeout);
            // Plain HTTP is a stand-in close by, and would show the key to a proxy.
            match self.base.scheme() {
                "http" => builder.no_proxy().tls_certs_only([]).build(),
                _ => builder.build(),
            }
        });
        let http = http.as_ref().map_err(|error| Outage(format!("no HTTPS client: {error:?}")))?;
        Ok(Stripe { http: http.clone(), base: self.base.clone(), secret_key, merchant })
    }
}

/// One merchant's account. It holds their key, so it has no `Debug`.
pub struct Stripe {
    http: reqwest::Client,
    base: Url,
    secret_key: String,
    pub(super) merchant: MerchantId,
}

/// Stripe's account of what went wrong. Any part may be missing.
#[derive(Debug, Clone, Default, Deserialize)]
pub struct Complaint {
    pub(super) code: Option<String>,
    decline_code: Option<String>,
    pub(super) param: Option<String>,
    message: Option<String>,
}

impl Complaint {
    /// The most telling of its codes.
    pub(super) fn reason(self) -> String {
        let specific = self.decline_code.filter(|code| code != "generic_decline");
        specific.or(self.code).unwrap_or_else(|| "card_declined".into())
    }
}

#[derive(Debug)]
pub enum Failure {
    /// Nothing came back, or nothing that could be read.
    Silence(String),
    Answer {
        status: u16,
        complaint: Complaint,
        /// It is the answer that an earlier call with this key got.
        replayed: bool,
    },
}

impl Failure {
    pub fn is_bad_key(&self) -> bool {
        matches!(self, Self::Answer { status: 401 | 403, .. })
    }

    pub(super) fn is_missing(&self) -> bool {
        self.refusal().is_some_and(|it| it.code.as_deref() == Some("resource_missing"))
    }

    /// What Stripe said, if it understood the call and would not do it.
    pub(super) fn refusal(&self) -> Option<&Complaint> {
        match self {
            Self::Answer { status: 400 | 402 | 404, complaint, .. } => Some(complaint),
            _ => None,
        }
    }
}

impl From<Failure> for Outage {
    fn from(failure: Failure) -> Self {
        Self(match failure {
            Failure::Silence(cause) => format!("Stripe did not answer: {cause}"),
            // These messages quote a part of the key.
            Failure::Answer { status, .. } if failure.is_bad_key() => {
                format!("Stripe answered {status}: the key is not valid, or lacks a permission")
            }
            Failure::Answer { status, complaint: Complaint { code, message, .. }, .. } => {
                format!("Stripe answered {status}: {:.300}", message.or(code).unwrap_or_default())
            }
        })
    }
}

#[derive(Deserialize)]
pub(super) struct Created {
    pub id: String,
}

impl Stripe {
    /// Each step is escaped, so an id can never lead to another endpoint.
    fn url(&self, path: &[&str]) -> Url {
        let mut url = self.base.clone();
        if let Ok(mut steps) = url.path_segments_mut() {
            steps.pop_if_empty().push("v1").extend(path);
        }
        url
    }

    pub(super) async fn get<T: DeserializeOwned>(
        &self,
        path: &[&str],
        query: &Form<'_>,
    ) -> Result<T, Failure> {
        self.send(self.http.get(self.url(path)).query(query)).await
    }

    /// Stripe runs one `key` once, and for a day gives its answer again.
    pub(super) async fn post_once<T: DeserializeOwned>(
        &self,
        path: &[&str],
        key: &str,
        form: &Form<'_>,
    ) -> Result<T, Failure> {
        let key = format!("basalt-{key}");
        self.send(self.http.post(self.url(path)).header("Idempotency-Key", key).form(form)).await
    }

    /// For a call that does no harm if it runs twice. Stripe replays a 500 like any other answer,
    /// so a key that is stuck on one gives way to the next.
    pub(super) async fn post<T: DeserializeOwned>(
        &self,
        path: &[&str],
        key: &str,
        form: &Form<'_>,
    ) -> Result<T, Failure> {
        for turn in 1..MAX_KEYS {
            match self.post_once(path, &format!("{key}-{turn}"), form).await {
                Err(Failure::Answer { status: 500.., replayed: true, .. }) => {}
                answer => return answer,
            }
        }
        self.post_once(path, &format!("{key}-{MAX_KEYS}"), form).await
    }

    async fn send<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, Failure> {
        #[derive(Deserialize)]
        struct Envelope {
            error: Complaint,
        }
        let silence = |error| Failure::Silence(format!("{:#}", anyhow::Error::new(error)));
        let request = request.bearer_auth(&self.secret_key).header("Stripe-Version", VERSION);
        let response = request.send().await.map_err(silence)?;
        let status = response.status();
        let replayed = response.headers().get("Idempotent-Replayed").is_some_and(|it| it == "true");
        let body = response.bytes().await.map_err(silence)?;
        if status.is_success() {
            let unreadable = |error| Failure::Silence(format!("its answer is unreadable: {error}"));
            return serde_json::from_slice(&body).map_err(unreadable);
        }
        match serde_json::from_slice(&body) {
            Ok(Envelope { error }) => {
                Err(Failure::Answer { status: status.as_u16(), complaint: error, replayed })
            }
            Err(_) => Err(Failure::Silence(format!("something on the way answered {status}"))),
        }
    }
}
