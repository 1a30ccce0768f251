//! A sandbox merchant with three months of history. It is made by the services that the API calls,
//! with the test clock moved a day at a time, so its books are as real as anyone's.

mod cast;
mod shop;
mod story;

use chrono::{Duration, NaiveTime};

use crate::domain::merchant::Mode;
use crate::service::{App, Result, clock, merchants, real_time};
use cast::CAST;
use story::Story;

const DAYS: i64 = 92;

pub struct Demo {
    pub name: &'static str,
    pub secret_key: String,
    pub customers: usize,
}

/// Leaves the merchant's clock standing at the present.
pub async fn create(app: &App) -> Result<Demo> {
    let name = "Example AI";
    let (merchant, secret_key) = merchants::create(app, name, Mode::Sandbox).await?;
    let tenant = app.tenant(merchant.id);
    let today = real_time();
    let midnight = today.date_naive().and_time(NaiveTime::MIN).and_utc();
    clock::set(&tenant, midnight - Duration::days(DAYS)).await?;
    let mut story = Story::new(&tenant, shop::open(&tenant).await?);
    for day in 0..=DAYS {
        // Each day happens at its own time in office hours, and the last no later than now.
        let time_of_day = Duration::minutes(8 * 60 + day * 197 % 600);
        let now = today.min(midnight - Duration::days(DAYS - day) + time_of_day);
        clock::set(&tenant, now).await?;
        story.live(day, now).await?;
    }
    // Collects what the last day's usage left to pay.
    clock::set(&tenant, today).await?;
    Ok(Demo { name, secret_key, customers: CAST.len() })
}
