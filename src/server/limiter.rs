//! How many connections are let in, and what the others are told.

use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::sync::Semaphore;

use super::socket::Socket;
use crate::api::ApiError;

/// How many may be hearing their refusal at once. Any more are closed without a word.
const MAX_REFUSALS: usize = 256;

pub struct ConnectionLimiter {
    permits: Arc<Semaphore>,
    refusals: Arc<Semaphore>,
    refusal: Arc<str>,
    timeout: Duration,
}

impl ConnectionLimiter {
    pub fn new(max: usize, timeout: Duration) -> Self {
        let message =
            "The server has too many connections; nothing was done, so call again shortly";
        let error = ApiError::unavailable("too_many_connections", message);
        let body = serde_json::json!(error.envelope()).to_string();
        let refusal = format!(
            "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/json\r\n\
             retry-after: 1\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
            body.len()
        );
        Self {
            permits: Arc::new(Semaphore::new(max)),
            refusals: Arc::new(Semaphore::new(MAX_REFUSALS)),
            refusal: refusal.into(),
            timeout,
        }
    }

    /// The connection, if there is room for it.
    pub fn admit(&self, stream: TcpStream) -> Option<Socket> {
        if let Ok(permit) = self.permits.clone().try_acquire_owned() {
            return Some(Socket::new(stream, self.timeout, permit));
        }
        let permit = self.refusals.clone().try_acquire_owned().ok()?;
        let (mut socket, refusal) =
            (Socket::new(stream, self.timeout, permit), self.refusal.clone());
        tokio::spawn(async move {
            // An answer that comes before its request is a broken connection to many clients.
            socket.wait_for_input(Duration::from_secs(10)).await;
            socket.write_all(refusal.as_bytes()).await
        });
        None
    }
}
