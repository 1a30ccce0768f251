//! Usage by day: the price of metered requests, and the units of products.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use maud::{Markup, html};

use super::{View, dollars, figure, ranking};
use crate::domain::money::Amount;
use crate::pages::dashboard::layout::card;
use crate::pages::kit::chart::{Chart, Series};
use crate::pages::kit::parts::empty;
use crate::pages::kit::words;

/// A chart has six colours, so beyond six the smallest share one.
const MAX_SERIES: usize = 6;

/// One meter's or one product's usage over the range.
#[derive(Default)]
struct Source {
    name: String,
    calls: i64,
    total: Amount,
    by_day: BTreeMap<NaiveDate, Amount>,
}

impl Source {
    fn add(&mut self, day: NaiveDate, calls: i64, amount: Amount) {
        self.calls += calls;
        self.total += amount;
        *self.by_day.entry(day).or_default() += amount;
    }
}

fn largest_first(sources: impl IntoIterator<Item = Source>) -> Vec<Source> {
    let mut sources: Vec<Source> = sources.into_iter().collect();
    sources.sort_by_key(|source| std::cmp::Reverse(source.total));
    sources
}

fn series(view: &View<'_>, sources: &[Source]) -> Vec<Series> {
    let shown = if sources.len() > MAX_SERIES { MAX_SERIES - 1 } else { sources.len() };
    let mut others = Source::default();
    for (day, amount) in sources[shown..].iter().flat_map(|source| &source.by_day) {
        others.add(*day, 0, *amount);
    }
    let own = sources[..shown].iter().map(|source| view.series(&source.name, &source.by_day));
    own.chain((shown < sources.len()).then(|| view.series("Others", &others.by_day))).collect()
}

pub fn metered(view: &View<'_>) -> Markup {
    let mut meters = BTreeMap::<_, Source>::new();
    for it in view.figures.metered.iter().filter(|it| view.covers(it.day)) {
        let source = meters.entry(it.meter_id).or_insert_with(|| {
            let meter = view.visit.catalog().meters().get(&it.meter_id);
            Source {
                name: meter.map(|it| it.name.clone()).unwrap_or_default(),
                ..Source::default()
            }
        });
        source.add(it.day, it.requests, it.price);
    }
    let meters = largest_first(meters.into_values());
    if meters.is_empty() {
        let advice = html! { "Report it with " code { "POST /v1/requests" } ". Each meter's page shows how." };
        return card("Metered usage", html! {}, empty("No usage in this range", advice));
    }
    let chart = Chart {
        title: "Price of usage by day and meter",
        labels: view.labels(),
        series: series(view, &meters),
        format: &words::dollars_roughly,
    };
    let requests: i64 = meters.iter().map(|it| it.calls).sum();
    let row = |meter: &Source| {
        let calls = words::counted(meter.calls, "request", "requests");
        let calls = figure(&format!("requests of {}", meter.name), meter.calls, calls);
        let label = html! { (meter.name) span.note { (calls) } };
        (label, meter.total, dollars(&format!("usage of {}", meter.name), meter.total))
    };
    let rows: Vec<_> = meters.iter().map(row).collect();
    let total = html! {
        span.muted.small {
            (dollars("usage", meters.iter().map(|it| it.total).sum())) " for "
            (super::count("requests", requests, "request", "requests"))
        }
    };
    html! {
        (card("Metered usage", total, chart.bars()))
        (card("Usage by meter", html! {}, ranking(&rows)))
    }
}

/// Nothing, for a merchant whose products had no usage.
pub fn of_products(view: &View<'_>) -> Markup {
    let listings = &view.visit.catalog().products;
    let mut products = BTreeMap::<_, Source>::new();
    for it in view.figures.product_usage.iter().filter(|it| view.covers(it.day)) {
        let source = products.entry(it.product_id).or_insert_with(|| {
            let listing =
                it.product_id.filter(|id| listings.contains(*id)).map(|id| listings.get(id));
            let name = listing.map_or("No product", |listing| &listing.product.name);
            Source { name: name.into(), ..Source::default() }
        });
        source.add(it.day, it.events, Amount::whole(it.units));
    }
    let products = largest_first(products.into_values());
    if products.is_empty() {
        return html! {};
    }
    let whole = |units: Amount| units.picos() / Amount::whole(1).picos();
    let chart = Chart {
        title: "Units by day and product",
        labels: view.labels(),
        series: series(view, &products),
        format: &|units| words::number(units.to_string().trim_end_matches(".00")),
    };
    let units = whole(products.iter().map(|it| it.total).sum());
    let total = html! {
        span.muted.small {
            (figure("units", units, words::counted(units, "unit", "units"))) " in "
            (super::count("events", products.iter().map(|it| it.calls).sum(), "event", "events"))
        }
    };
    card("Product usage", total, chart.bars())
}
