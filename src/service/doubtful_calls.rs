//! Counting doubtful calls, for the dashboard's notice.
//!
//! Every call of a busy merchant may be doubtful, so they are counted in memory and written once a
//! second. A crash can lose that second's count, which is no money.

use std::collections::HashMap;
use std::time::Duration;

use parking_lot::Mutex;

use super::{App, Result, Tenant};
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::ids::MerchantId;
use crate::store::doubtful_calls;
pub(crate) use crate::store::doubtful_calls::DoubtfulCalls;

/// Today, and the days before it.
pub(crate) const DAYS_SHOWN: i32 = 7;
const WRITE_INTERVAL: Duration = Duration::from_secs(1);

type ByRoute = HashMap<(String, DoubtKind), (i64, String)>;

/// The counts that have not been written yet, each with its latest cause.
#[derive(Default)]
pub(crate) struct Unwritten(Mutex<HashMap<MerchantId, ByRoute>>);

impl Unwritten {
    pub fn add(&self, merchant: MerchantId, route: &str, doubt: &Doubt) {
        // PostgreSQL stores no NUL, and a query's field may have one in its name.
        let cause = doubt.to_string().replace(char::is_control, " ");
        let mut all = self.0.lock();
        let counted =
            all.entry(merchant).or_default().entry((route.into(), doubt.kind)).or_default();
        *counted = (counted.0 + 1, cause);
    }
}

async fn write(tenant: &Tenant) -> Result<()> {
    let Some(counts) = tenant.app.doubtful_calls.0.lock().remove(&tenant.id) else { return Ok(()) };
    let rows = counts
        .into_iter()
        .map(|((route, kind), (calls, cause))| (kind, DoubtfulCalls { route, calls, cause }));
    let mut connection = tenant.connection().await?;
    Ok(doubtful_calls::add(&mut connection, tenant.id, rows.collect(), DAYS_SHOWN).await?)
}

pub(crate) async fn write_all(app: &App) {
    let merchants: Vec<MerchantId> = app.doubtful_calls.0.lock().keys().copied().collect();
    for merchant in merchants {
        if let Err(error) = write(&app.tenant(merchant)).await {
            tracing::warn!(%merchant, %error, "could not count doubtful calls");
        }
    }
}

/// Has to be run for as long as the server takes calls.
pub(crate) async fn keep_writing(app: &App) {
    loop {
        tokio::time::sleep(WRITE_INTERVAL).await;
        write_all(app).await;
    }
}

/// Those of the last [`DAYS_SHOWN`], the most frequent first.
pub(crate) async fn recent(tenant: &Tenant) -> Result<Vec<DoubtfulCalls>> {
    write(tenant).await?;
    Ok(doubtful_calls::recent(&mut *tenant.connection().await?, tenant.id, DAYS_SHOWN).await?)
}
