//! A network between basalt and PostgreSQL that a test can break.

use std::path::PathBuf;

use sqlx::postgres::PgConnectOptions;
use tokio::net::{TcpListener, TcpStream, UnixStream};
use tokio::sync::watch;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Up,
    Cut,
    Silent,
}

pub struct Relay {
    pub url: String,
    state: watch::Sender<State>,
}

impl Relay {
    /// `url` is that of an embedded PostgreSQL.
    pub async fn to(url: &str) -> Self {
        let options: PgConnectOptions = url.parse().unwrap();
        let folder = options.get_socket().cloned().unwrap_or_else(|| options.get_host().into());
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let state = watch::Sender::new(State::Up);
        tokio::spawn(relay(listener, folder.join(".s.PGSQL.5432"), state.subscribe()));
        Self { url: format!("postgres://basalt@{address}/basalt?sslmode=disable"), state }
    }

    /// Drops every connection wherever it has got to, and new ones too.
    pub fn cut(&self) {
        self.state.send_replace(State::Cut);
    }

    /// Carries nothing more on any connection, old or new, and tells neither end. Mending does not
    /// bring those connections back.
    pub fn silence(&self) {
        self.state.send_replace(State::Silent);
    }

    pub fn mend(&self) {
        self.state.send_replace(State::Up);
    }
}

async fn relay(listener: TcpListener, socket: PathBuf, state: watch::Receiver<State>) {
    while let Ok((near, _)) = listener.accept().await {
        tokio::spawn(carry(near, socket.clone(), state.clone()));
    }
}

async fn carry(mut near: TcpStream, socket: PathBuf, mut state: watch::Receiver<State>) {
    let mut far = None;
    let copying = async {
        near.set_nodelay(true)?;
        let far = far.insert(UnixStream::connect(socket).await?);
        tokio::io::copy_bidirectional(&mut near, far).await
    };
    let is_silent = tokio::select! {
        biased;
        state = state.wait_for(|it| *it != State::Up) => state.is_ok_and(|it| *it == State::Silent),
        _ = copying => false,
    };
    if is_silent {
        // Both ends stay open for as long as the relay lives.
        while state.changed().await.is_ok() {}
    }
}
