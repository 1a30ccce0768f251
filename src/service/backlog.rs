//! How far behind the workers are.

use std::time::Duration;

use super::{App, Result};
use crate::domain::calendar::Time;
use crate::store::backlog;

/// For each kind of work, how long its oldest due piece has waited. Zero if none is due.
pub async fn ages(app: &App) -> Result<[(&'static str, Duration); 4]> {
    let oldest = backlog::oldest(&mut *app.pool.acquire().await?).await?;
    let kinds = [
        ("boundary", oldest.boundary),
        ("payment", oldest.payment),
        ("event", oldest.event),
        ("delivery", oldest.delivery),
    ];
    let age = |due: Time| (oldest.now - due).to_std().unwrap_or_default();
    Ok(kinds.map(|(kind, due)| (kind, age(due.unwrap_or(oldest.now)))))
}
