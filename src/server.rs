//! Puts the parts together: the listener, the routes and the worker.

mod budget;
mod limiter;
mod socket;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::http::{HeaderValue, Request, header};
use axum::response::Response;
use futures_util::TryFutureExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use crate::api::extract::MIB;
use crate::api::{self, ApiError};
use crate::service::webhooks::WebhookSender;
use crate::service::{App, doubtful_calls, merchants};
use crate::settings::{Role, Settings};
use crate::{commands, pages, worker};
use budget::{Budget, Counted};
use limiter::ConnectionLimiter;

/// How long a shutdown waits for what it has accepted. Whatever is cut off then is rolled back, or
/// taken over by another server.
const SHUTDOWN_WAIT: Duration = Duration::from_secs(30);
/// The most that a request's line and headers may come to.
const HEAD_LIMIT: usize = 64 << 10;

pub struct Server {
    app: App,
    listener: TcpListener,
    address: SocketAddr,
    first_key: Option<String>,
    prune_after_days: Option<u32>,
}

impl Server {
    /// Binds, migrates, and checks that the database is this secret's.
    pub async fn start(settings: Settings) -> anyhow::Result<Self> {
        let listener = TcpListener::bind(settings.listen).await.with_context(|| {
            format!("could not listen on {}; choose another address with --listen", settings.listen)
        })?;
        let address = listener.local_addr()?;
        commands::migrate(&settings.database_url).await?;
        let public_url = settings.public_url.clone().unwrap_or_else(|| format!("http://{address}"));
        let app = App::open(settings, &public_url).await?;
        let first_key = merchants::create_first(&app).await?;
        Ok(Self { app, listener, address, first_key, prune_after_days: None })
    }

    /// Has the worker delete holds, portal sessions and abandoned checkouts so many days after they
    /// have expired. Without this nothing is pruned.
    pub fn prune_after(self, days: Option<u32>) -> Self {
        Self { prune_after_days: days, ..self }
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn public_url(&self) -> &str {
        &self.app.public_url
    }

    /// The key of the sandbox merchant that the first start on an empty database creates.
    pub fn first_key(&self) -> Option<&str> {
        self.first_key.as_deref()
    }

    /// Serves until `shutdown`, and then finishes what it has accepted.
    pub async fn run(self, shutdown: impl Future<Output = ()> + Send) -> anyhow::Result<()> {
        let Self { app, listener, prune_after_days, .. } = self;
        let (stop, upkeep) = (CancellationToken::new(), api::metrics::start());
        if app.settings.role != Role::Api {
            let render = std::sync::Arc::new(api::webhooks::render_with_reference);
            let sender = WebhookSender::with_references(&app.settings, render)?;
            app.tasks.spawn(worker::run(app.clone(), stop.clone(), sender));
            if let Some(days) = prune_after_days {
                app.tasks.spawn(worker::pruning::run(app.clone(), stop.clone(), days));
            }
        }
        let watching = tokio::spawn(app.watch_for_silence());
        let connections = GracefulShutdown::new();
        tokio::select! {
            () = accept(&app, listener, &connections) => {}
            () = upkeep => {}
            () = doubtful_calls::keep_writing(&app) => {}
            () = shutdown => {}
        }
        stop.cancel();
        let finishing = async {
            connections.shutdown().await;
            app.tasks.close();
            app.tasks.wait().await;
            doubtful_calls::write_all(&app).await;
        };
        if tokio::time::timeout(SHUTDOWN_WAIT, finishing).await.is_err() {
            tracing::warn!("stopping with work unfinished");
        }
        watching.abort();
        Ok(())
    }
}

fn router(app: &App) -> Router {
    let routes = match app.settings.role {
        Role::Worker => api::worker_router(),
        Role::Api | Role::All => api::router(app).merge(pages::routes()),
    };
    routes
        .fallback(async || ApiError::unknown_route())
        .method_not_allowed_fallback(async || ApiError::wrong_method())
        .layer(axum::middleware::from_fn(api::observe::call))
        .with_state(app.clone())
}

/// Answers one call, with its body counted against the budget until then.
fn answer(
    router: Router,
    budget: &Budget,
    request: Request<Incoming>,
) -> impl Future<Output = Result<Response, Infallible>> + use<> {
    let claim = budget.claim_for(request.body());
    let request = request.map(|body| Counted { body, claim: claim.clone() });
    router.oneshot(request).map_ok(move |mut response| {
        // The rest of the body is unread, which costs the connection.
        if claim.is_some_and(|claim| claim.was_refused()) {
            response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        response
    })
}

async fn accept(app: &App, listener: TcpListener, connections: &GracefulShutdown) {
    let (router, budget) = (router(app), Budget::new(app.settings.max_body_mib * MIB));
    let service = service_fn(move |request| answer(router.clone(), &budget, request));
    let limiter = ConnectionLimiter::new(app.settings.max_connections, app.settings.client_timeout);
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(app.settings.client_timeout)
        .max_buf_size(HEAD_LIMIT);
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                let Some(socket) = limiter.admit(stream).map(TokioIo::new) else { continue };
                tokio::spawn(connections.watch(http.serve_connection(socket, service.clone())));
            }
            Err(error) => {
                tracing::warn!(%error, "could not accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}
