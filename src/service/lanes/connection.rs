//! A lane's own connection. A pool would spend a round trip on taking it back after each group.

use std::time::Instant;

use sqlx::PgConnection;

use crate::service::App;
use crate::store::database;

#[derive(Default)]
pub(super) struct LaneConnection(Option<(PgConnection, Instant)>);

impl LaneConnection {
    pub async fn take(&mut self, app: &App) -> sqlx::Result<PgConnection> {
        if let Some((mut connection, used)) = self.0.take()
            && database::is_alive(&mut connection, used.elapsed()).await
        {
            return Ok(connection);
        }
        database::connect_for_lane(&app.database).await
    }

    /// One that met an outage is dropped instead.
    pub fn put_back(&mut self, connection: PgConnection) {
        self.0 = Some((connection, Instant::now()));
    }
}
