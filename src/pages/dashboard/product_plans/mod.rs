//! A product's plans. The form has the fields that the plan's type uses, and leaves alone those
//! that only the API sets.

mod fields;
mod terms;

use axum::Router;
use axum::response::Response;
use axum::routing::{get, post};
use maud::html;

use super::form_state::FormState;
use super::layout::{copyable, switch};
use super::posted::{Done, Posted};
use super::products;
use super::visit::{Id, Visit};
use crate::domain::currency::Currency;
use crate::domain::product::credits;
use crate::domain::product::listing::Listing;
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::terms::{PlanType, Terms};
use crate::domain::word::Word;
use crate::pages::kit::{Form, PageResult, words};
use crate::service::products::catalog;
use crate::service::{App, Error, new_id};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/dashboard/products/{product}/plans/new", get(new).post(create))
        .route("/dashboard/products/{product}/plans/{plan}", get(edit).post(update))
        .route("/dashboard/products/{product}/plans/{plan}/delete", post(delete))
}

pub fn kind(plan_type: PlanType) -> &'static str {
    match plan_type {
        PlanType::Recurring => "Recurring",
        PlanType::UsageBased => "By usage",
        PlanType::Hybrid => "Fee and usage",
        PlanType::OneTime => "One-time",
    }
}

/// `$49.00 per month, and $0.002 per unit`.
pub fn price(terms: &Terms) -> String {
    let cheapest_tier = terms.pricing_tiers.iter().map(|tier| tier.price).min();
    let fee = cheapest_tier.unwrap_or(terms.fee());
    let fee = (fee > 0).then(|| {
        let from = if cheapest_tier.is_some() { "From " } else { "" };
        let per = terms.period().map_or("once".into(), |it| format!("per {}", words::period(it)));
        format!("{from}{} {per}", words::money(terms.currency.amount(fee), terms.currency))
    });
    let usage = match (terms.usage_tiers.is_empty(), terms.flat_rate()) {
        (false, _) => Some("tiered usage".into()),
        (true, 0) => None,
        (true, rate) => Some(format!("{} per unit", words::dollars(credits::to_dollars(rate)))),
    };
    let parts: Vec<String> = fee.into_iter().chain(usage).collect();
    if parts.is_empty() { "Free".into() } else { words::capitalised(&parts.join(", and ")) }
}

fn type_in(form: &Form) -> PlanType {
    PlanType::from_word(form.typed("type")).unwrap_or(PlanType::Recurring)
}

async fn new(visit: Visit, Id(product): Id, query: Form) -> PageResult {
    let listing = visit.catalog().products.find(&product)?;
    let mut blank = ProductPlan::new(new_id(), listing.product.id, type_in(&query), visit.now());
    let terms = blank.terms_mut();
    terms.name.clear();
    terms.currency = listing.product.default_currency.unwrap_or(terms.currency);
    Ok(editor(&visit, listing, None, type_in(&query), &terms::values(&blank, false).state()))
}

async fn edit(visit: Visit, Id((product, plan)): Id<(String, String)>) -> PageResult {
    let listing = visit.catalog().products.find(&product)?;
    let plan = listing.find_plan(&plan)?;
    let state = terms::values(plan, listing.product.default_plan_id == Some(plan.id)).state();
    Ok(editor(&visit, listing, Some(plan), plan.terms.plan_type, &state))
}

async fn create(Id(product): Id, posted: Posted) -> PageResult {
    let listing = posted.visit.catalog().products.find(&product)?;
    let plan_type = type_in(&posted.form);
    let made = catalog::create_plan(posted.tenant(), &product, |plan| {
        plan.terms_mut().plan_type = plan_type;
        terms::read(&posted.form, plan)
    });
    let done = Done::new(products::path(&listing.product), "The plan was added.");
    let concluded = posted.conclude(made.await.map(|_| done)).await?;
    Ok(concluded.unwrap_or_else(|state| editor(&posted.visit, listing, None, plan_type, &state)))
}

async fn update(Id((product, reference)): Id<(String, String)>, posted: Posted) -> PageResult {
    let listing = posted.visit.catalog().products.find(&product)?;
    let plan = listing.find_plan(&reference)?;
    let saved = catalog::update_plan(posted.tenant(), &product, &reference, |it| {
        terms::read(&posted.form, it)
    });
    let text = "The plan was saved. Running purchases keep the terms that they were bought on.";
    let done = Done::new(products::path(&listing.product), text);
    let currency = Currency::parse(posted.form.typed("currency"));
    let own = plan.terms.pricing_options.iter().position(|it| Some(it.currency) == currency);
    let saved = saved.await.map_err(|error| match error {
        Error::Refused(refusal) => terms::in_form_rows(refusal, own).into(),
        error => error,
    });
    let concluded = posted.conclude(saved.map(|_| done)).await?;
    let again = |state| editor(&posted.visit, listing, Some(plan), plan.terms.plan_type, &state);
    Ok(concluded.unwrap_or_else(again))
}

async fn delete(Id((product, plan)): Id<(String, String)>, posted: Posted) -> PageResult {
    let back = products::path(&posted.visit.catalog().products.find(&product)?.product);
    let deleted = catalog::delete_plan(posted.tenant(), &product, &plan).await;
    let done = Done::new(&back, "The plan was deleted. Its purchases go on.");
    posted.conclude_at(&back, deleted.map(|()| done)).await
}

fn editor(
    visit: &Visit,
    listing: &Listing,
    plan: Option<&ProductPlan>,
    plan_type: PlanType,
    state: &FormState,
) -> Response {
    let back = products::path(&listing.product);
    let view =
        |it: &PlanType| (kind(*it).into(), format!("{back}/plans/new?type={it}"), *it == plan_type);
    let question = "Delete this plan? It will not be sold any more.";
    let (title, submit, lead, actions) = match plan {
        None => (
            "New plan",
            "Add plan",
            html! {},
            switch("Type of plan", PlanType::ALL.iter().map(view)),
        ),
        Some(plan) => (
            plan.terms.name.as_str(),
            "Save",
            html! { span { (kind(plan_type)) } (copyable(&plan.reference)) },
            visit.form_asking(
                &format!("{}/delete", visit.path),
                question,
                html! { button.danger { "Delete" } },
            ),
        ),
    };
    let form = state.form(visit, fields::all(state, plan_type), submit, Some(&back));
    let screen = visit.screen(title).under(&listing.product.name, &back);
    screen.lead(lead).actions(actions).status(state.status()).render(form)
}
