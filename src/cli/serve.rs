//! `basalt serve`.

use anyhow::Result;
use basalt::server::Server;
use basalt::settings::Settings;
use tokio_util::sync::CancellationToken;

use super::args::Serve;
use super::database::{Database, data_dir};
use super::secrets::{ADMIN_TOKEN, SECRET, given_or_generated};
use super::{interruptible, print};

pub async fn run(args: Serve, stop: CancellationToken) -> Result<()> {
    let database = interruptible(&stop, Database::own(&args.common)).await?;
    let server = interruptible(&stop, Server::start(settings(&args, database.url())?)).await?;
    let mut greeting = format!("basalt is listening on http://{}", server.address());
    if let Some(key) = server.first_key() {
        greeting += &first_steps(server.public_url().trim_end_matches('/'), key);
        if args.admin_token.as_deref().is_none_or(str::is_empty) {
            let path = data_dir(&args.common)?.join(ADMIN_TOKEN);
            greeting += &format!("Admin token    in {}\n", path.display());
        }
    }
    tracing::info!(address = %server.address(), release = env!("CARGO_PKG_VERSION"), "serving");
    print(&greeting)?;
    server.prune_after(args.prune_after).run(stop.cancelled_owned()).await
}

fn settings(args: &Serve, database_url: &str) -> Result<Settings> {
    let default = Settings::default();
    Ok(Settings {
        listen: args.listen.unwrap_or(default.listen),
        database_url: database_url.to_owned(),
        public_url: args.public_url.clone(),
        secret: given_or_generated(args.secret.given(), &args.common, SECRET)?,
        admin_token: given_or_generated(args.admin_token.as_deref(), &args.common, ADMIN_TOKEN)?,
        role: args.role.unwrap_or(default.role),
        pool_size: args.pool_size.unwrap_or(default.pool_size),
        allow_private_webhooks: args.allow_private_webhooks,
        webhook_retry_delays: args
            .webhook_retry_delays
            .clone()
            .unwrap_or(default.webhook_retry_delays),
        webhook_timeout: args.webhook_timeout.unwrap_or(default.webhook_timeout),
        stripe_api_url: args.stripe_api_url.clone().unwrap_or(default.stripe_api_url),
        stripe_js_url: args.stripe_js_url.clone().unwrap_or(default.stripe_js_url),
        stripe_timeout: args.stripe_timeout.unwrap_or(default.stripe_timeout),
        payment_lease: args.payment_lease.unwrap_or(default.payment_lease),
        max_waiting: args.max_waiting.unwrap_or(default.max_waiting),
        max_connections: args.max_connections.unwrap_or(default.max_connections),
        max_body_mib: args.max_body_mib.unwrap_or(default.max_body_mib),
        client_timeout: args.client_timeout.unwrap_or(default.client_timeout),
    })
}

fn first_steps(url: &str, key: &str) -> String {
    format!(
        r#"

A sandbox merchant is ready. Keep its key, which is shown only this once:

  {key}

Make its first plan:

  curl '{url}/v1/plans' \
    -H 'Authorization: Bearer {key}' -H 'Basalt-Strict: true' \
    -d '{{"name": "Starter", "period_amount": "25.00", "billing_interval": "month"}}'

API reference  {url}/docs
Dashboard      {url}/dashboard
"#
    )
}
