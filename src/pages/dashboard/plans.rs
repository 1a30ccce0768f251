//! Credit plans and their bundles.

use axum::Router;
use axum::response::Response;
use axum::routing::{get, post};
use maud::{Markup, html};

use super::form_state::{FormState, Values, field};
use super::layout::card;
use super::posted::{Done, Posted};
use super::reader::Reader;
use super::visit::{Id, Visit};
use super::{links, meters};
use crate::domain::credit::plan::{
    BillingInterval, BundleEdit, Overage, Plan, PlanEdit, Rollover, UpgradeCycle,
};
use crate::domain::ids::PlanId;
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;
use crate::limits::{MAX_LIST_ITEMS, MAX_NAME_LENGTH};
use crate::pages::kit::numbers::input_value;
use crate::pages::kit::parts::{Tone, badge, empty, table};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::{self, App, catalog};

const PATH: &str = "/dashboard/plans";
const BUNDLE: [&str; 4] = [
    "credit_bundles.credit_bundle_id",
    "credit_bundles.name",
    "credit_bundles.cost",
    "credit_bundles.credit_amount",
];

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(list))
        .route("/dashboard/plans/new", get(new).post(create))
        .route("/dashboard/plans/{id}", get(edit).post(update))
        .route("/dashboard/plans/{id}/delete", post(delete))
}

/// Those that were not deleted, oldest first.
pub fn live(visit: &Visit) -> impl Iterator<Item = &Plan> {
    visit.catalog().plans.values().filter(|plan| plan.deleted_at.is_none())
}

pub fn price(plan: &Plan) -> String {
    let period = words::period(plan.billing_interval.period());
    format!("{} per {period}", words::dollars(plan.period_amount))
}

async fn list(visit: Visit) -> Response {
    let catalog = visit.catalog();
    let rows = html! {
        @for plan in live(&visit) {
            @let linked = plan.meter_ids.iter().filter_map(|id| catalog.live_meter(*id));
            @let linked: Vec<&str> = linked.map(|meter| meter.name.as_str()).collect();
            tr {
                td.main {
                    a href={ (PATH) "/" (plan.id.to_string()) } { (plan.name) }
                    span.note { @if linked.is_empty() { "No meter draws on its credit" } @else { (linked.join(", ")) } }
                }
                td.nowrap { (price(plan)) }
                td.num data-label="Credit" { (words::dollars(plan.included_credit)) }
                td.num data-label="Bundles" { (catalog.bundles_of(plan.id).count()) }
                td { @if plan.in_portal { (badge(Tone::Info, "In portal")) } }
                td.num.key { (links::button(&visit, &plan.id.to_string())) }
            }
        }
    };
    let create = html! { a.button.primary href="/dashboard/plans/new" { "New plan" } };
    let screen = visit.screen("Plans").lead("A recurring fee, with credit for metered usage.");
    screen.actions(create).render(html! {
        div.card {
            @if rows.0.is_empty() {
                (empty("No plans yet", "Create one, then send a customer its checkout link."))
            } @else {
                (table("Plans", &["Plan", "Price", ">Credit", ">Bundles", "_Offered", "_Actions"], rows))
            }
        }
    })
}

fn terms(plan: &Plan) -> Values {
    let mut values = Values::default();
    values
        .put("billing_interval", plan.billing_interval)
        .put("rollover_type", plan.rollover_type)
        .put("bundle_rollover_type", plan.bundle_rollover_type)
        .put("overage", plan.overage)
        .maybe("overage_limit", plan.overage_limit.map(input_value))
        .put("overage_threshold", input_value(plan.overage_threshold))
        .put("upgrade_cycle", plan.upgrade_cycle);
    values.maybe("in_portal", plan.in_portal.then_some("on"));
    values
}

async fn new(visit: Visit) -> Response {
    let id = PlanId(uuid::Uuid::nil());
    let defaults = Plan::new(id, String::new(), Amount::ZERO, BillingInterval::Month, visit.now());
    let mut values = terms(&defaults);
    for meter in meters::live(&visit) {
        values.put("meter_ids", meter.id);
    }
    editor(&visit, None, &values.state())
}

async fn edit(visit: Visit, Id(id): Id) -> PageResult {
    let plan = visit.catalog().find_plan(&id)?;
    let mut values = terms(plan);
    values.put("name", &plan.name).put("period_amount", plan.period_amount);
    values.put("included_credit", input_value(plan.included_credit));
    values.maybe("default_auto_top_up_bundle_id", plan.default_auto_top_up_bundle_id);
    for meter in &plan.meter_ids {
        values.put("meter_ids", meter);
    }
    for bundle in visit.catalog().bundles_of(plan.id) {
        values.put(BUNDLE[0], bundle.id).put(BUNDLE[1], &bundle.name);
        values.put(BUNDLE[2], bundle.cost).put(BUNDLE[3], input_value(bundle.credit_amount));
    }
    Ok(editor(&visit, Some(plan), &values.state()))
}

fn read(form: &Form) -> Result<PlanEdit, Refusal> {
    if form.all("meter_ids").len() > MAX_LIST_ITEMS {
        return Err(Refusal::invalid("meters", format!("must be {MAX_LIST_ITEMS} at most")));
    }
    let mut reader = Reader::new(form);
    let price = reader.required("period_amount");
    let period_amount = reader.amount(&price);
    let credit_bundles = read_bundles(&mut reader);
    let is_deleted =
        |id: &&str| credit_bundles.iter().any(|it| it.is_deleted && it.id.as_deref() == Some(*id));
    let top_up = form.text("default_auto_top_up_bundle_id").filter(|id| !is_deleted(id));
    let edit = PlanEdit {
        name: Some(reader.name()),
        period_amount,
        billing_interval: reader.word("billing_interval"),
        included_credit: reader.amount(&reader.optional("included_credit")).or(period_amount),
        rollover_type: reader.word("rollover_type"),
        bundle_rollover_type: reader.word("bundle_rollover_type"),
        overage: reader.word("overage"),
        overage_limit: Some(reader.amount(&reader.optional("overage_limit"))),
        overage_threshold: reader.amount(&reader.optional("overage_threshold")),
        upgrade_cycle: reader.word("upgrade_cycle"),
        in_portal: Some(form.is_checked("in_portal")),
        meter_ids: Some(form.all("meter_ids").into_iter().map(String::from).collect()),
        default_auto_top_up_bundle_id: Some(top_up.map(String::from)),
        default_auto_top_up_bundle_index: None,
        credit_bundles,
    };
    reader.finish().map(|()| edit)
}

/// A bundle whose row was emptied is deleted.
fn read_bundles(reader: &mut Reader<'_>) -> Vec<BundleEdit> {
    let mut bundles = Vec::new();
    for [id, name, cost, credit] in reader.rows(BUNDLE) {
        let is_deleted = [&name, &cost, &credit].iter().all(|it| it.text.is_empty());
        if !is_deleted {
            [&name, &cost, &credit].into_iter().for_each(|it| reader.require(it));
        }
        bundles.push(BundleEdit {
            id: (!id.text.is_empty()).then(|| id.text.into()),
            name: reader.text(&name, MAX_NAME_LENGTH),
            cost: reader.amount(&cost),
            credit_amount: reader.amount(&credit),
            is_deleted,
        });
    }
    bundles
}

/// Whether `ticked` are the meters that the form showed as linked. It shows neither the order of the
/// links nor those to deleted meters, and both then stay.
fn are_linked(visit: &Visit, plan: &Plan, ticked: &[String]) -> bool {
    meters::live(visit).all(|meter| plan.links(meter.id) == ticked.contains(&meter.id.to_string()))
        && ticked.iter().all(|id| visit.catalog().find_meter(id).is_ok())
}

async fn create(posted: Posted) -> PageResult {
    let result = async {
        catalog::create_plan(posted.tenant(), &read(&posted.form)?).await?;
        service::Result::Ok(Done::new(PATH, "The plan was created. A checkout link sells it."))
    };
    Ok(posted.conclude(result.await).await?.unwrap_or_else(|it| editor(&posted.visit, None, &it)))
}

async fn update(Id(id): Id, posted: Posted) -> PageResult {
    let plan = posted.visit.catalog().find_plan(&id)?;
    let result = async {
        let mut edit = read(&posted.form)?;
        edit.meter_ids.take_if(|ticked| are_linked(&posted.visit, plan, ticked));
        catalog::update_plan(posted.tenant(), &id, &edit).await?;
        service::Result::Ok(Done::new(PATH, "The plan was saved."))
    };
    let concluded = posted.conclude(result.await).await?;
    Ok(concluded.unwrap_or_else(|state| editor(&posted.visit, Some(plan), &state)))
}

async fn delete(Id(id): Id, posted: Posted) -> PageResult {
    let deleted = catalog::delete_plan(posted.tenant(), &id).await;
    let text = "The plan was deleted. Its subscribers go on renewing.";
    posted.conclude_at(PATH, deleted.map(|_| Done::new(PATH, text))).await
}

fn editor(visit: &Visit, plan: Option<&Plan>, state: &FormState) -> Response {
    let fields = html! {
        (card("Price", html! {}, price_fields(plan.is_some(), state)))
        (card("Credit", html! {}, credit_fields(visit, state)))
        (card("When credit runs out", html! {}, overage_fields(visit, plan, state)))
    };
    let question = "Delete this plan? It will take no new subscribers.";
    let actions = html! {
        @if let Some(plan) = plan {
            (links::button(visit, &plan.id.to_string()))
            (visit.form_asking(&format!("{}/delete", visit.path), question, html! { button.small.danger { "Delete" } }))
        }
    };
    let submit = if plan.is_some() { "Save" } else { "Create plan" };
    let screen = visit.screen(plan.map_or("New plan", |it| &it.name)).under("Plans", PATH);
    let id =
        html! { @if let Some(plan) = plan { (super::layout::copyable(&plan.id.to_string())) } };
    screen.lead(id).actions(actions).status(state.status()).render(state.form(
        visit,
        fields,
        submit,
        Some(PATH),
    ))
}

fn price_fields(exists: bool, state: &FormState) -> Markup {
    let interval = |it| match it {
        BillingInterval::Day => "Daily",
        BillingInterval::Week => "Weekly",
        BillingInterval::Month => "Monthly",
        BillingInterval::Year => "Yearly",
    };
    let upgrade = |it| match it {
        UpgradeCycle::Keep => "Keeps the cycle's dates",
        UpgradeCycle::Restart => "Starts a new cycle",
    };
    let hint = if exists {
        "To charge another price, create another plan."
    } else {
        "In dollars; 0 for a free plan. It cannot change later."
    };
    html! {
        div.fields.two {
            (state.input(field("name", "Name").required()))
            (state.input(field("period_amount", "Price").number().required().hint(hint).fixed_if(exists)))
            (state.choice(field("billing_interval", "Billed").fixed_if(exists), interval))
            (state.choice(field("upgrade_cycle", "An upgrade to this plan"), upgrade))
        }
        (state.checkbox("in_portal", "on", "Customers can pick this plan in their portal"))
    }
}

fn credit_fields(visit: &Visit, state: &FormState) -> Markup {
    let rollover = |it| match it {
        Rollover::Full => "Rolls over",
        Rollover::None => "Expires with the cycle",
    };
    html! {
        div.fields.two {
            (state.input(field("included_credit", "Included credit").number().hint("In dollars, each cycle. As much as the price if blank.")))
            (state.choice(field("rollover_type", "Unused credit"), rollover))
        }
        fieldset {
            legend { "Meters that draw on it" }
            @for meter in meters::live(visit) { (state.checkbox("meter_ids", &meter.id.to_string(), &meter.name)) }
            @if meters::live(visit).next().is_none() {
                p.hint { "None yet. " a href="/dashboard/meters/new" { "Create a meter" } " to charge for usage." }
            }
        }
        hr;
        (state.rows(
            field("credit_bundles", "Bundles").hint("Extra credit that subscribers can buy, in dollars."),
            &[
                field(BUNDLE[0], "").of_type("hidden"),
                field(BUNDLE[1], "Bundle name"),
                field(BUNDLE[2], "Cost").number(),
                field(BUNDLE[3], "Credit given").number(),
            ],
            "Add a bundle",
        ))
        div.fields.two { (state.choice(field("bundle_rollover_type", "Unused bundle credit"), rollover)) }
    }
}

fn overage_fields(visit: &Visit, plan: Option<&Plan>, state: &FormState) -> Markup {
    let overage = |it| match it {
        Overage::Charge => "Goes on, and is charged",
        Overage::Block => "Is refused",
    };
    let bundles = plan.into_iter().flat_map(|plan| visit.catalog().bundles_of(plan.id));
    let top_ups: Vec<(String, String)> = [(String::new(), "Off".into())]
        .into_iter()
        .chain(bundles.map(|bundle| (bundle.id.to_string(), bundle.name.clone())))
        .collect();
    let top_up = field("default_auto_top_up_bundle_id", "Auto top-up")
        .hint("For new subscribers. A bundle can be picked once it is saved.");
    html! {
        div.fields.two {
            (state.choice(field("overage", "Further usage"), overage))
            (state.select(top_up, &top_ups))
            (state.input(field("overage_threshold", "Overage threshold").number().hint("Charge the card when overage reaches this amount, in dollars.")))
            (state.input(field("overage_limit", "Max overage per cycle").number().hint("In dollars. No limit if blank.")))
        }
    }
}
