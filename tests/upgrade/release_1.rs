//! Release 1's binary.

use std::path::PathBuf;
use std::process::Command;

use crate::support::*;

/// The last of release 1's migrations.
pub const SCHEMA: i64 = 6;

pub fn binary() -> PathBuf {
    let path = std::env::var_os("BASALT_RELEASE_1_BINARY").map(PathBuf::from);
    path.filter(|path| path.is_file()).expect(
        "run scripts/test-upgrade.sh, or name release 1's binary in BASALT_RELEASE_1_BINARY",
    )
}

/// Release 1, serving a new database that it has migrated itself.
pub async fn serve(flags: &[&str]) -> Server {
    let server = Database::empty().await.serve_from(&binary(), flags).await;
    let schema = server.database.count("select max(version) from _sqlx_migrations").await;
    assert_eq!(schema, SCHEMA, "{} is not release 1", binary().display());
    server
}

/// The same arguments and variables, given to release 1.
pub fn instead_of(command: &Command) -> Command {
    let mut old = basalt_at(&binary());
    old.args(command.get_args());
    old.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    old
}
