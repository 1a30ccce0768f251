//! A network between basalt and PostgreSQL that a test can break.

use std::path::PathBuf;

use sqlx::postgres::PgConnectOptions;
use tokio::net::{TcpListener, UnixStream};
use tokio::sync::watch;

pub struct Relay {
    pub url: String,
    is_up: watch::Sender<bool>,
}

impl Relay {
    /// `url` is that of an embedded PostgreSQL.
    pub async fn to(url: &str) -> Self {
        let options: PgConnectOptions = url.parse().unwrap();
        let folder = options.get_socket().cloned().unwrap_or_else(|| options.get_host().into());
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let is_up = watch::Sender::new(true);
        tokio::spawn(relay(listener, folder.join(".s.PGSQL.5432"), is_up.subscribe()));
        Self { url: format!("postgres://basalt@{address}/basalt?sslmode=disable"), is_up }
    }

    /// Drops every connection wherever it has got to, and new ones too.
    pub fn cut(&self) {
        self.is_up.send_replace(false);
    }

    pub fn mend(&self) {
        self.is_up.send_replace(true);
    }
}

async fn relay(listener: TcpListener, socket: PathBuf, is_up: watch::Receiver<bool>) {
    while let Ok((mut near, _)) = listener.accept().await {
        let (socket, mut is_up) = (socket.clone(), is_up.clone());
        tokio::spawn(async move {
            let copying = async {
                near.set_nodelay(true)?;
                let mut far = UnixStream::connect(socket).await?;
                tokio::io::copy_bidirectional(&mut near, &mut far).await
            };
            tokio::select! {
                biased;
                _ = is_up.wait_for(|is_up| !is_up) => {}
                _ = copying => {}
            }
        });
    }
}
