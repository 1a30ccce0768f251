//! Meters: what is measured, and at what rates.

use axum::Router;
use axum::response::Response;
use axum::routing::{get, post};
use maud::{Markup, html};

use super::form_state::{FormState, Values, field};
use super::layout::card;
use super::posted::{Done, Posted};
use super::reader::Reader;
use super::visit::{Id, Visit};
use crate::domain::credit::meter::{Meter, RateType, TierType};
use crate::domain::decimal::Excess;
use crate::domain::quantity::Quantity;
use crate::domain::tiers::Tier;
use crate::limits::MAX_ID_LENGTH;
use crate::pages::kit::numbers::{Unit, input_value, read_decimal};
use crate::pages::kit::parts::{empty, table};
use crate::pages::kit::{PageResult, words};
use crate::service::catalog::{self, NewMeter};
use crate::service::{self, App};

const PATH: &str = "/dashboard/meters";

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(list))
        .route("/dashboard/meters/new", get(new).post(create))
        .route("/dashboard/meters/{id}", get(edit).post(update))
        .route("/dashboard/meters/{id}/delete", post(delete))
}

/// Those that were not deleted, oldest first.
pub fn live(visit: &Visit) -> impl Iterator<Item = &Meter> {
    visit.catalog().meters().values().filter(|meter| meter.deleted_at.is_none())
}

async fn list(visit: Visit) -> Response {
    let rows = html! {
        @for meter in live(&visit) {
            tr {
                td.main { a href={ (PATH) "/" (meter.id.to_string()) } { (meter.name) } span.note { code { (meter.slug) } } }
                td.wordy { @for tier in meter.tiers.iter().take(4) { div { (rate(meter, tier)) } } @if meter.tiers.len() > 4 { span.note { "and more tiers" } } }
                td.num data-label="Created" { (words::short_date(meter.created_at)) }
            }
        }
    };
    let create = html! { a.button.primary href="/dashboard/meters/new" { "New meter" } };
    visit.screen("Meters").lead("What you measure, and what it costs.").actions(create).render(html! {
        div.card {
            @if rows.0.is_empty() {
                (empty("No meters yet", "Create one to put a price on tokens, characters, minutes or requests."))
            } @else {
                (table("Meters", &["Meter", "Rates", ">Created"], rows))
            }
        }
    })
}

fn rate(meter: &Meter, tier: &Tier) -> Markup {
    let (per, counted) = match meter.tier_type {
        TierType::Tokens => ("million tokens", "tokens"),
        TierType::Characters => ("million characters", "characters"),
        TierType::Minutes => ("minute", "seconds"),
        TierType::Requests => ("request", "requests"),
    };
    html! {
        @match meter.rate_type {
            RateType::Fixed => { (words::dollars(tier.rate)) " per " (per) }
            RateType::Percentage => { (tier.rate.to_string().trim_end_matches(".00")) "% of the cost" }
        }
        @if !tier.start.is_zero() { span.muted { " after " (words::number(tier.start)) " " (counted) } }
    }
}

async fn new(visit: Visit) -> Response {
    editor(&visit, None, &Values::default().put("tiers.start", 0).state())
}

async fn edit(visit: Visit, Id(id): Id) -> PageResult {
    let meter = visit.catalog().find_meter(&id)?;
    let mut values = Values::default();
    values.put("name", &meter.name).put("meter_slug", &meter.slug);
    values.put("rate_type", meter.rate_type).put("tier_type", meter.tier_type);
    for tier in &meter.tiers {
        values.put("tiers.start", input_value(tier.start)).put("tiers.rate", tier.rate);
    }
    Ok(editor(&visit, Some(meter), &values.state()))
}

fn read_tiers(reader: &mut Reader<'_>, rate_type: RateType) -> Vec<Tier> {
    let unit = match rate_type {
        RateType::Fixed => Unit::Rate,
        RateType::Percentage => Unit::Percent,
    };
    let quantity = |text: &str| {
        let parsed = Quantity::parse(&read_decimal(text, Unit::Count).ok()?, Excess::Refuse).ok();
        parsed.filter(|it| (Quantity::ZERO..=Quantity::MAX).contains(it))
    };
    let mut tiers = Vec::new();
    for [start, rate] in reader.rows(["tiers.start", "tiers.rate"]) {
        reader.require(&start);
        reader.require(&rate);
        let start = reader.read(&start, "must be a number such as 1000000", quantity);
        let rate = reader.amount_in(&rate, unit);
        tiers.extend(start.zip(rate).map(|(start, rate)| Tier { start, rate }));
    }
    tiers
}

/// `Chat tokens` becomes `chat-tokens`.
fn slug_of(name: &str) -> Option<String> {
    let words = name.split(|it: char| !it.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
    let slug = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
    (1..=MAX_ID_LENGTH).contains(&slug.len()).then_some(slug)
}

async fn create(posted: Posted) -> PageResult {
    let result = async {
        let mut reader = Reader::new(&posted.form);
        let name = reader.name();
        let rate_type = reader.word("rate_type").unwrap_or(RateType::Fixed);
        let new = NewMeter {
            slug: reader.text(&reader.optional("meter_slug"), MAX_ID_LENGTH).or(slug_of(&name)),
            name,
            rate_type,
            tier_type: reader.word("tier_type").unwrap_or(TierType::Tokens),
            tiers: read_tiers(&mut reader, rate_type),
        };
        reader.finish()?;
        catalog::create_meter(posted.tenant(), new).await?;
        let text =
            "The meter was created. Link it to a plan, so that it draws on the plan's credit.";
        service::Result::Ok(Done::new(PATH, text))
    };
    Ok(posted.conclude(result.await).await?.unwrap_or_else(|it| editor(&posted.visit, None, &it)))
}

async fn update(Id(id): Id, posted: Posted) -> PageResult {
    let meter = posted.visit.catalog().find_meter(&id)?;
    let saved = catalog::update_meter(posted.tenant(), &id, |meter| {
        let mut reader = Reader::new(&posted.form);
        meter.name = reader.name();
        meter.tiers = read_tiers(&mut reader, meter.rate_type);
        reader.finish()
    });
    let result = saved.await.map(|_| Done::new(PATH, "The meter was saved."));
    Ok(posted.conclude(result).await?.unwrap_or_else(|it| editor(&posted.visit, Some(meter), &it)))
}

async fn delete(Id(id): Id, posted: Posted) -> PageResult {
    let deleted = catalog::delete_meter(posted.tenant(), &id).await;
    posted.conclude_at(PATH, deleted.map(|_| Done::new(PATH, "The meter was deleted."))).await
}

fn editor(visit: &Visit, meter: Option<&Meter>, state: &FormState) -> Response {
    let exists = meter.is_some();
    let slug_hint = if exists {
        "What requests call it."
    } else {
        "What requests call it. Made from the name if blank."
    };
    let counts = |it| match it {
        TierType::Tokens => "Tokens, priced by the million",
        TierType::Characters => "Characters, priced by the million",
        TierType::Minutes => "Seconds, priced by the minute",
        TierType::Requests => "Requests, priced one by one",
    };
    let charges = |it| match it {
        RateType::Fixed => "A fixed rate, in dollars",
        RateType::Percentage => "A percentage of the request's cost",
    };
    let tiers = field("tiers", "Tiers").hint("Each rate applies once so much has been counted in a customer's cycle. The first starts at 0.");
    let columns = [field("tiers.start", "From").number(), field("tiers.rate", "Rate").number()];
    let fields = html! {
        div.card {
            div.fields.two {
                (state.input(field("name", "Name").required()))
                (state.input(field("meter_slug", "Slug").hint(slug_hint).fixed_if(exists)))
                (state.choice(field("tier_type", "Counts").fixed_if(exists), counts))
                (state.choice(field("rate_type", "Charges").fixed_if(exists), charges))
            }
            hr;
            (state.rows(tiers, &columns, "Add a tier"))
        }
    };
    let question = "Delete this meter? It will take no more usage.";
    let actions = html! {
        @if exists { (visit.form_asking(&format!("{}/delete", visit.path), question, html! { button.danger { "Delete" } })) }
    };
    let screen = visit.screen(meter.map_or("New meter", |it| &it.name)).under("Meters", PATH);
    screen.actions(actions).status(state.status()).render(html! {
        (state.form(visit, fields, if exists { "Save" } else { "Create meter" }, Some(PATH)))
        @if let Some(meter) = meter { div.editor { (example(visit, meter)) } }
    })
}

fn example(visit: &Visit, meter: &Meter) -> Markup {
    let mut body = serde_json::json!({
        "request_id": "req_1", "customer_id": "CUSTOMER_ID", "meter_slug": meter.slug,
    });
    match meter.tier_type {
        TierType::Tokens => body["input_tokens"] = 1200.into(),
        TierType::Characters => body["input_characters"] = 1200.into(),
        TierType::Minutes => body["input_seconds"] = 90.into(),
        TierType::Requests => {}
    }
    if meter.rate_type == RateType::Percentage {
        body["cost"] = "0.25".into();
    }
    // A quote in the slug would end the shell's own.
    let body = body.to_string().replace('\'', "\\u0027");
    let url = &visit.tenant().app.public_url;
    let command = format!(
        "curl {url}/v1/requests \\\n  -H \"Authorization: Bearer $BASALT_KEY\" \\\n  -d '{body}'"
    );
    let copy = html! { button.small type="button" data-copy=(command) { "Copy" } };
    card("Report usage", copy, html! { pre { (command) } })
}
