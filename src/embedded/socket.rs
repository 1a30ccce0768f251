//! The folder of PostgreSQL's socket. Being able to enter it is the only password.

use std::path::{Path, PathBuf};

use anyhow::Result;
use url::form_urlencoded::byte_serialize;

use super::SUPERUSER;
use super::account::Account;

/// With no TCP, the port only names the socket.
pub const PORT: u16 = 5432;
/// A socket's whole path may have 103 bytes on macOS, and `/.s.PGSQL.5432` takes 14.
const MAX_PATH_LENGTH: usize = 88;

pub struct SocketDir {
    path: PathBuf,
    temporary: bool,
}

impl SocketDir {
    /// The cluster's own folder, unless its path is too long or would need quoting in a setting.
    pub fn for_cluster(cluster: &Path, account: &Account) -> Result<SocketDir> {
        let bytes = cluster.as_os_str().as_encoded_bytes();
        let plain = bytes.iter().all(|byte| byte.is_ascii_alphanumeric() || b"/._-".contains(byte));
        if plain && bytes.len() <= MAX_PATH_LENGTH {
            return Ok(SocketDir { path: cluster.to_owned(), temporary: false });
        }
        let path = PathBuf::from(format!("/tmp/basalt-{:016x}", rand::random::<u64>()));
        account.create_private_dir(&path)?;
        Ok(SocketDir { path, temporary: true })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path, if it is one to remove after the server has stopped.
    pub fn temporary(&self) -> Option<&Path> {
        self.temporary.then_some(self.path.as_path())
    }
}

impl Drop for SocketDir {
    fn drop(&mut self) {
        if let Some(path) = self.temporary() {
            let _ = std::fs::remove_dir_all(path);
        }
    }
}

/// A URL that both sqlx and psql understand.
pub fn url(socket_dir: &Path, database: &str) -> String {
    let host: String = byte_serialize(socket_dir.as_os_str().as_encoded_bytes()).collect();
    format!("postgres://{SUPERUSER}@{host}:{PORT}/{database}?sslmode=disable")
}
