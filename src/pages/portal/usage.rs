//! The last days' usage as charts: dollars by meter, and units by product.

use std::collections::BTreeMap;

use chrono::{Days, NaiveDate, NaiveTime};
use maud::{Markup, html};
use uuid::Uuid;

use super::Portal;
use crate::domain::money::Amount;
use crate::pages::kit::chart::{Chart, Series};
use crate::pages::kit::parts::empty;
use crate::pages::kit::{PageResult, words};
use crate::service::portal::{self, DayTotal};

const DAYS: usize = 30;

pub async fn card(portal: &Portal) -> PageResult<Markup> {
    let first = portal.snapshot.now.date_naive() - Days::new(DAYS as u64 - 1);
    let since = first.and_time(NaiveTime::MIN).and_utc();
    let usage = portal::usage(&portal.tenant, &portal.session, since).await?;
    let catalog = &portal.snapshot.setup.catalog;
    // Usage may name a record that is newer than the catalog that was read before it.
    let meter = |id: Uuid| Some(catalog.meters().get(&id.into())?.name.clone());
    let product = |id: Uuid| {
        let products = &catalog.products;
        products.contains(id.into()).then(|| products.get(id.into()).product.name.clone())
    };
    let count = |amount: Amount| words::number(amount.to_decimal().normalize());
    Ok(html! {
        section.card {
            h2 { "Usage in the last " (DAYS) " days" }
            (chart("Spent", first, &usage.spending, meter, &words::dollars_roughly))
            (chart("Units", first, &usage.units, product, &count))
            @if usage.spending.is_empty() && usage.units.is_empty() {
                (empty("No usage yet", "What you use shows here, day by day."))
            }
        }
    })
}

fn chart(
    what: &str,
    first: NaiveDate,
    totals: &[DayTotal],
    name: impl Fn(Uuid) -> Option<String>,
    format: &dyn Fn(Amount) -> String,
) -> Markup {
    let days: Vec<NaiveDate> = first.iter_days().take(DAYS).collect();
    let mut sources: BTreeMap<Uuid, Vec<Amount>> = BTreeMap::new();
    for total in totals {
        if let Ok(index) = days.binary_search(&total.day) {
            let values = sources.entry(total.source).or_insert_with(|| vec![Amount::ZERO; DAYS]);
            values[index] = total.total.into();
        }
    }
    let sum: Amount = sources.values().flatten().copied().sum();
    let series = |(id, values)| Series { name: name(id).unwrap_or_else(|| "Other".into()), values };
    let chart = Chart {
        title: &format!("{what} by day"),
        labels: days.iter().map(|day| words::day(day.and_time(NaiveTime::MIN).and_utc())).collect(),
        series: sources.into_iter().map(series).collect(),
        format,
    };
    html! {
        @if !chart.series.is_empty() {
            p { span.muted { (what) " in all: " } span.strong { (format(sum)) } }
            (chart.bars())
        }
    }
}
