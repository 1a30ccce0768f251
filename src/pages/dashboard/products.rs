//! Products, each with its plans.

use axum::Router;
use axum::response::Response;
use axum::routing::{get, post};
use maud::{Markup, html};

use super::form_state::{FormState, Values, field};
use super::layout::{card, copyable};
use super::posted::{Done, Posted};
use super::product_plans;
use super::reader::Reader;
use super::visit::{Id, Visit};
use crate::domain::product::listing::{Listing, Product, ProductStatus};
use crate::domain::product::plan::PlanStatus;
use crate::domain::refusal::Refusal;
use crate::domain::word::Word;
use crate::pages::kit::parts::{Tone, badge, empty, table};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::App;
use crate::service::products::catalog::{self, Deletion};

const PATH: &str = "/dashboard/products";
pub const MAX_DESCRIPTION_LENGTH: usize = 5_000;

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(list))
        .route("/dashboard/products/new", get(new).post(create))
        .route("/dashboard/products/{product}", get(show).post(update))
        .route("/dashboard/products/{product}/delete", post(delete))
}

pub fn path(product: &Product) -> String {
    format!("{PATH}/{}", product.reference)
}

fn status(product: &Product) -> Markup {
    match product.status {
        ProductStatus::Active => badge(Tone::Good, "On sale"),
        ProductStatus::Inactive => badge(Tone::Plain, "Not on sale"),
    }
}

async fn list(visit: Visit) -> Response {
    let rows = html! {
        @for listing in visit.catalog().products.live() {
            @let product = &listing.product;
            @let plans: Vec<&str> = listing.live_plans().map(|plan| plan.terms.name.as_str()).collect();
            tr {
                td.main { a href=(path(product)) { (product.name) } span.note { code { (product.reference) } } }
                td.wordy { @if plans.is_empty() { span.muted { "None yet" } } @else { (plans.join(", ")) } }
                td.key { (status(product)) }
            }
        }
    };
    let create = html! { a.button.primary href="/dashboard/products/new" { "New product" } };
    let lead = "Sold by subscription, by usage, by both, or once; in any currency.";
    visit.screen("Products").lead(lead).actions(create).render(html! {
        div.card {
            @if rows.0.is_empty() {
                (empty("No products yet", "Create one, and give it the plans that customers can pick from."))
            } @else {
                (table("Products", &["Product", "Plans", "Status"], rows))
            }
        }
    })
}

fn describe(product: &mut Product, form: &Form) -> Result<(), Refusal> {
    let mut reader = Reader::new(form);
    product.name = reader.name();
    product.description =
        reader.description(product.description.as_deref(), MAX_DESCRIPTION_LENGTH);
    product.status = reader.word("status").unwrap_or(product.status);
    reader.finish()
}

fn fields(state: &FormState) -> Markup {
    let status = |it| match it {
        ProductStatus::Active => "On sale",
        ProductStatus::Inactive => "Not on sale",
    };
    html! {
        div.fields.two {
            (state.input(field("name", "Name").required()))
            (state.choice(field("status", "Status"), status))
        }
        (state.paragraph(field("description", "Description").hint("Customers see it at the checkout.")))
    }
}

async fn new(visit: Visit) -> Response {
    blank(&visit, &FormState::default())
}

fn blank(visit: &Visit, state: &FormState) -> Response {
    let form =
        state.form(visit, html! { div.card { (fields(state)) } }, "Create product", Some(PATH));
    visit.screen("New product").under("Products", PATH).status(state.status()).render(form)
}

async fn create(posted: Posted) -> PageResult {
    let made = catalog::create(posted.tenant(), |it, _| describe(&mut it.product, &posted.form));
    let text = "The product was created. Add a plan to sell it.";
    let result = made.await.map(|listing| Done::new(path(&listing.product), text));
    Ok(posted.conclude(result).await?.unwrap_or_else(|state| blank(&posted.visit, &state)))
}

async fn show(visit: Visit, Id(reference): Id) -> PageResult {
    let listing = visit.catalog().products.find(&reference)?;
    let product = &listing.product;
    let state = Values::default()
        .put("name", &product.name)
        .put("status", product.status)
        .maybe("description", product.description.as_ref())
        .state();
    Ok(page(&visit, listing, &state))
}

async fn update(Id(reference): Id, posted: Posted) -> PageResult {
    let listing = posted.visit.catalog().products.find(&reference)?;
    let saved = catalog::update(posted.tenant(), &reference, |it, _| {
        describe(&mut it.product, &posted.form)
    });
    let result = saved.await.map(|_| Done::new(path(&listing.product), "The product was saved."));
    Ok(posted.conclude(result).await?.unwrap_or_else(|it| page(&posted.visit, listing, &it)))
}

async fn delete(Id(reference): Id, posted: Posted) -> PageResult {
    let result =
        catalog::delete(posted.tenant(), &reference).await.map(|deletion| match deletion {
            Deletion::Deactivated => {
                Done::new(PATH, "The product has purchases, so it was taken off sale.")
            }
            _ => Done::new(PATH, "The product was deleted. Its purchases go on."),
        });
    posted.conclude_at(PATH, result).await
}

fn page(visit: &Visit, listing: &Listing, state: &FormState) -> Response {
    let (product, here) = (&listing.product, path(&listing.product));
    let rows = html! {
        @for plan in listing.live_plans() {
            tr {
                td.main { a href={ (here) "/plans/" (plan.reference) } { (plan.terms.name) } span.note { code { (plan.reference) } } }
                td.nowrap { (product_plans::kind(plan.terms.plan_type)) }
                td.wordy { (product_plans::price(&plan.terms)) }
                td { div.row {
                    (badge(if plan.status == PlanStatus::Active { Tone::Good } else { Tone::Plain }, words::label(plan.status.as_str())))
                    @if plan.hidden { (badge(Tone::Plain, "Hidden")) }
                    @if product.default_plan_id == Some(plan.id) { (badge(Tone::Info, "Default")) }
                } }
                td.num.key { a.button.small href={ "/dashboard/links?item=" (product.reference) "/" (plan.reference) } { "Checkout link" } }
            }
        }
    };
    let plans = match rows.0.is_empty() {
        true => empty("No plans yet", "Add one to say what this product costs."),
        false => {
            table("The product's plans", &["Plan", "Type", "Price", "Status", "_Actions"], rows)
        }
    };
    let add = html! { a.button.small.primary href={ (here) "/plans/new" } { "Add a plan" } };
    let question = "Delete this product? It will not be sold any more.";
    let delete = visit.form_asking(
        &format!("{here}/delete"),
        question,
        html! { button.danger { "Delete" } },
    );
    let screen = visit.screen(&product.name).under("Products", PATH).status(state.status());
    screen.lead(html! { (status(product)) (copyable(&product.reference)) }).actions(delete).render(
        html! {
            (card("Plans", add, plans))
            (card("Details", html! {}, state.form(visit, fields(state), "Save", None)))
        },
    )
}
