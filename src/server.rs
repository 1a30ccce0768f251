//! Puts the parts together: the listener, the routes and the worker.

mod socket;

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::api::{self, ApiError};
use crate::service::webhooks::Courier;
use crate::service::{App, merchants};
use crate::settings::{Role, Settings};
use crate::{commands, pages, worker};
use socket::Socket;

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
        Ok(Self { app, listener, address, first_key })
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
        let Self { app, listener, .. } = self;
        let (stop, upkeep) = (CancellationToken::new(), api::metrics::start());
        if app.settings.role != Role::Api {
            let courier = Courier::new(&app.settings, api::webhooks::render)?;
            app.tasks.spawn(worker::run(app.clone(), stop.clone(), courier));
        }
        let connections = GracefulShutdown::new();
        tokio::select! {
            () = accept(&app, listener, &connections) => {}
            () = upkeep => {}
            () = shutdown => {}
        }
        stop.cancel();
        let finishing = async {
            connections.shutdown().await;
            app.tasks.close();
            app.tasks.wait().await;
        };
        if tokio::time::timeout(SHUTDOWN_WAIT, finishing).await.is_err() {
            tracing::warn!("stopping with work unfinished");
        }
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

async fn accept(app: &App, listener: TcpListener, connections: &GracefulShutdown) {
    let service = TowerToHyperService::new(router(app));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(app.settings.client_timeout)
        .max_buf_size(HEAD_LIMIT);
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                let socket = TokioIo::new(Socket::new(stream, app.settings.client_timeout));
                tokio::spawn(connections.watch(http.serve_connection(socket, service.clone())));
            }
            Err(error) => {
                tracing::warn!(%error, "could not accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}
