//! A sandbox's test clock.

use axum::Router;
use axum::response::Response;
use axum::routing::get;
use chrono::{Datelike, Duration, NaiveDateTime};
use maud::html;

use super::form_state::{FormState, Values, field};
use super::layout::card;
use super::posted::{Done, Posted};
use super::reader::Reader;
use super::visit::Visit;
use crate::domain::calendar::{Period, Time};
use crate::pages::kit::parts::stat;
use crate::pages::kit::{PageError, PageResult, words};
use crate::service::{self, App, clock};

pub const PATH: &str = "/dashboard/clock";
/// As a browser's input for a date and a time sends it.
const TYPED: &str = "%Y-%m-%dT%H:%M";

pub fn routes() -> Router<App> {
    Router::new().route(PATH, get(show).post(set))
}

fn require_sandbox(visit: &Visit) -> PageResult<()> {
    visit.session.setup.merchant.require_sandbox("The test clock").map_err(PageError::from)
}

async fn show(visit: Visit) -> PageResult {
    require_sandbox(&visit)?;
    let tomorrow = visit.now() + Duration::days(1);
    Ok(page(&visit, &Values::default().put("now", tomorrow.format(TYPED)).state()))
}

fn parse(text: &str) -> Option<Time> {
    let typed = NaiveDateTime::parse_from_str(text, TYPED).map(|time| time.and_utc());
    typed.or_else(|_| text.parse()).ok().filter(|time| (2000..2200).contains(&time.year()))
}

async fn set(posted: Posted) -> PageResult {
    require_sandbox(&posted.visit)?;
    let result = async {
        let mut reader = Reader::new(&posted.form);
        let typed = reader.required("now");
        let target = reader.read(&typed, "must be a date and a time, from 2000 to 2199", parse);
        reader.finish()?;
        let (tenant, target) = (posted.visit.tenant().clone(), target.unwrap_or_default());
        let jump = async move { clock::set(&tenant, target).await };
        posted.tenant().app.see_through(jump).await?;
        let text = format!(
            "The clock stands at {}, and all that fell due is done.",
            words::moment(target)
        );
        service::Result::Ok(Done::new(PATH, text))
    };
    Ok(posted.conclude(result.await).await?.unwrap_or_else(|state| page(&posted.visit, &state)))
}

/// Each button names the time that it leads to, so pressing one twice moves the clock once.
fn page(visit: &Visit, state: &FormState) -> Response {
    let now = visit.now();
    let jumps = [
        ("an hour", now + Duration::hours(1)),
        ("a day", now + Duration::days(1)),
        ("a week", now + Duration::weeks(1)),
        ("a month", Period::Months(1).after(now, 1)),
        ("a year", Period::Months(12).after(now, 1)),
    ];
    let running = match visit.session.setup.merchant.clock {
        Some(_) => "It stands still until you move it.",
        None => "It keeps real time until you first move it, and then stands still.",
    };
    let buttons = html! {
        div.row { @for (label, to) in jumps { button name="now" value=(to.to_rfc3339()) { "Forward " (label) } } }
    };
    let target = field("now", "Date and time, in UTC").of_type("datetime-local").required();
    let target =
        state.input(target.hint("Once there is a subscription, the clock cannot go back."));
    let lead = "See renewals, retries and expiries without waiting for them.";
    visit.screen("Test clock").lead(lead).status(state.status()).render(html! {
        div.card { (stat("This sandbox's time", words::moment(now), running)) (visit.form(PATH, buttons)) }
        (card("Go to a time", html! {}, state.form(visit, target, "Set the clock", None)))
    })
}
