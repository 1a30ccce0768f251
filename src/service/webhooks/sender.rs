//! One attempt at a delivery: render, sign, send, and note what came back.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header::CONTENT_TYPE;
use reqwest::{Client, Response, redirect};
use url::Url;

use super::signature;
use crate::domain::event::Event;
use crate::domain::ids;
use crate::domain::merchant::Merchant;
use crate::domain::webhook::{Attempt, Format, Webhook, address};
use crate::service::{App, new_id, real_time};
use crate::settings::Settings;

/// Bytes of an answer that the log keeps.
const RESPONSE_KEPT: usize = 256;
/// An answer is read to its end, so that its connection can be used again, unless it is longer.
const RESPONSE_READ: usize = 64 * 1024;

/// Writes a delivery's body. The API's views do that, and nothing below the API may use them.
pub type Render = fn(&App, &Merchant, Format, &Event) -> serde_json::Result<Vec<u8>>;

/// As [`Render`], given the customer's `reference_id` too.
type RenderWithReference = dyn Fn(&App, &Merchant, Format, &Event, Option<&str>) -> serde_json::Result<Vec<u8>>
    + Send
    + Sync;

#[derive(Debug, thiserror::Error)]
#[error("the address is not public")]
struct NotPublic;

/// The client dials only what this gives it, so a name cannot lead elsewhere after it was checked.
struct PublicAddresses;

impl Resolve for PublicAddresses {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let public: Vec<SocketAddr> = found.filter(|it| address::is_public(it.ip())).collect();
            if public.is_empty() {
                return Err(NotPublic.into());
            }
            Ok(Box::new(public.into_iter()) as Addrs)
        })
    }
}

#[derive(Clone)]
pub struct WebhookSender {
    client: Client,
    render: Arc<RenderWithReference>,
}

impl WebhookSender {
    pub fn new(settings: &Settings, render: Render) -> reqwest::Result<Self> {
        Self::with_references(
            settings,
            Arc::new(move |app, merchant, format, event, _| render(app, merchant, format, event)),
        )
    }

    pub(crate) fn with_references(
        settings: &Settings,
        render: Arc<RenderWithReference>,
    ) -> reqwest::Result<Self> {
        // A proxy or a redirect would dial an address that was never checked.
        let mut client = Client::builder()
            .no_proxy()
            .redirect(redirect::Policy::none())
            .timeout(settings.webhook_timeout)
            .pool_idle_timeout(std::time::Duration::from_secs(2))
            .http1_title_case_headers()
            .user_agent(concat!("basalt/", env!("CARGO_PKG_VERSION"), " (+webhooks)"));
        if !settings.allow_private_webhooks {
            client = client.dns_resolver(PublicAddresses);
        }
        Ok(Self { client: client.build()?, render })
    }

    pub(super) async fn attempt(
        &self,
        app: &App,
        merchant: &Merchant,
        webhook: &Webhook,
        event: &Event,
        reference_id: Option<&str>,
    ) -> Attempt {
        let (attempted_at, began) = (real_time(), Instant::now());
        let answer = self.post(app, merchant, webhook, event, reference_id).await;
        let (status_code, response, error) = match answer {
            Ok(answer) => {
                let status = answer.status();
                let text = start_of(answer).await;
                let text = Some(text).filter(|text| !status.is_success() && !text.is_empty());
                (Some(status.as_u16()), text, None)
            }
            Err(error) => (None, None, Some(explain(&error))),
        };
        let duration_ms = began.elapsed().as_millis().try_into().unwrap_or(u32::MAX);
        Attempt { attempted_at, duration_ms, status_code, error, response }
    }

    async fn post(
        &self,
        app: &App,
        merchant: &Merchant,
        webhook: &Webhook,
        event: &Event,
        reference_id: Option<&str>,
    ) -> anyhow::Result<Response> {
        let url = Url::parse(&webhook.url)?;
        // A host that is an address is dialled without being resolved.
        if !app.settings.allow_private_webhooks && address::spells_private_address(&url) {
            return Err(NotPublic.into());
        }
        let secret = app.vault.open(merchant.id, &webhook.secret);
        let secret = secret.ok_or_else(|| anyhow::anyhow!("the secret cannot be decrypted"))?;
        let body = (self.render)(app, merchant, webhook.format, event, reference_id)?;
        let (event_id, now) = (event.id(merchant.id).to_string(), real_time().timestamp());
        let mut request = self.client.post(url).header(CONTENT_TYPE, "application/json");
        for (name, value) in signature::headers(str::from_utf8(&secret)?, &event_id, now, &body) {
            request = request.header(name, value);
        }
        let request = request.header("sv-delivery", format!("dlv_{}", ids::encode(new_id())));
        Ok(request.body(body).send().await.map_err(reqwest::Error::without_url)?)
    }
}

/// The innermost cause says what a merchant can act on: a refused connection, a bad certificate.
fn explain(error: &anyhow::Error) -> String {
    match error.downcast_ref::<reqwest::Error>() {
        Some(error) if error.is_timeout() => "no answer in time".into(),
        _ => printable(&error.root_cause().to_string()),
    }
}

async fn start_of(mut answer: Response) -> String {
    let mut read = Vec::new();
    while read.len() < RESPONSE_READ
        && let Ok(Some(chunk)) = answer.chunk().await
    {
        read.extend_from_slice(&chunk);
    }
    read.truncate(RESPONSE_KEPT);
    printable(&String::from_utf8_lossy(&read))
}

/// PostgreSQL stores no NUL, and a terminal should be shown no escape.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ").trim().to_owned()
}
