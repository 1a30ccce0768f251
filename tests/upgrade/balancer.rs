//! A load balancer that sends each call to one of its servers at random, and counts who answered.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use parking_lot::Mutex;
use rand::seq::IndexedRandom;
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;

use crate::support::*;

pub struct Balancer {
    pub client: Client,
    pool: Arc<Pool>,
    _serving: AbortOnDropHandle<std::io::Result<()>>,
}

struct Pool {
    http: reqwest::Client,
    urls: Mutex<Vec<String>>,
    /// By the server's URL and the last part of the path.
    successes: Mutex<BTreeMap<(String, String), usize>>,
}

impl Balancer {
    pub async fn before(server: &Server) -> Balancer {
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let urls = Mutex::new(vec![server.url()]);
        let pool = Arc::new(Pool { http, urls, successes: Mutex::default() });
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let router = Router::new().fallback(forward).with_state(pool.clone());
        let serving =
            AbortOnDropHandle::new(tokio::spawn(axum::serve(listener, router).into_future()));
        Balancer { client: Client::at(&url, &scratch_dir()), pool, _serving: serving }
    }

    pub fn add(&self, server: &Server) {
        self.pool.urls.lock().push(server.url());
    }

    /// The calls that the server already has stay with it.
    pub fn remove(&self, server: &Server) {
        self.pool.urls.lock().retain(|url| *url != server.url());
    }

    /// How many calls the server has answered with 200 at paths that end in `ending`.
    pub fn successes(&self, server: &Server, ending: &str) -> usize {
        self.pool.successes.lock().get(&(server.url(), ending.into())).copied().unwrap_or(0)
    }
}

async fn forward(State(pool): State<Arc<Pool>>, request: Parts, body: Bytes) -> Response {
    let url = pool.urls.lock().choose(&mut rand::rng()).expect("a server").clone();
    let call = pool.http.request(request.method, format!("{url}{}", request.uri));
    let answer = async {
        let reply = call.headers(request.headers).body(body).send().await?;
        reqwest::Result::Ok((reply.status(), reply.headers().clone(), reply.bytes().await?))
    };
    let Ok((status, headers, body)) = answer.await else {
        return (StatusCode::BAD_GATEWAY, [(header::RETRY_AFTER, "1")]).into_response();
    };
    if status == StatusCode::OK {
        let ending = request.uri.path().rsplit('/').next().unwrap_or_default();
        *pool.successes.lock().entry((url, ending.into())).or_default() += 1;
    }
    (status, headers, body).into_response()
}
