//! Checkout links, for whatever the merchant sells.

use axum::Router;
use axum::response::Response;
use axum::routing::get;
use maud::{Markup, html};

use super::form_state::{FormState, field};
use super::layout::with_query;
use super::posted::{Done, Posted};
use super::visit::Visit;
use super::{plans, product_plans};
use crate::domain::checkout::{CHECKOUT_LIFETIME, Order};
use crate::domain::credit::order::CreditOrder;
use crate::domain::ids::{BundleId, PlanId};
use crate::domain::refusal::Refusal;
use crate::pages::kit::parts::empty;
use crate::pages::kit::{Form, PageResult, words};
use crate::service::checkouts::{self, Links, Session};
use crate::service::products::sales::{self, Selection};
use crate::service::{self, App, Error, customers};

const PATH: &str = "/dashboard/links";
/// The items that are no record of the catalog.
const CARD: &str = "card";
const CREDIT: &str = "credit";
const WALLET: &str = "wallet";

pub fn routes() -> Router<App> {
    let show = async |visit: Visit, query: Form| page(&visit, &FormState::of(query));
    Router::new().route(PATH, get(show).post(create))
}

/// Makes a link for a new customer at one click.
pub fn button(visit: &Visit, item: &str) -> Markup {
    visit.form(PATH, html! { button.small name="item" value=(item) { "Checkout link" } })
}

/// Each item's value and label. A product's plan is `product/plan`.
fn items(visit: &Visit) -> Vec<(String, String)> {
    let catalog = visit.catalog();
    let mut items = Vec::new();
    for plan in plans::live(visit) {
        items.push((plan.id.to_string(), format!("{}: {}", plan.name, plans::price(plan))));
    }
    for plan in plans::live(visit) {
        items.extend(catalog.bundles_of(plan.id).map(|it| {
            (
                it.id.to_string(),
                format!("{} bundle, {}: {}", plan.name, it.name, words::dollars(it.cost)),
            )
        }));
    }
    if !items.is_empty() {
        items.push((CREDIT.into(), "Plan credit, as much as they choose".into()));
    }
    for listing in catalog.products.live() {
        let (product, name) = (&listing.product.reference, &listing.product.name);
        items.push((product.clone(), format!("{name}: the plan that they choose")));
        items.extend(listing.live_plans().map(|plan| {
            let price = product_plans::price(&plan.terms);
            (
                format!("{product}/{}", plan.reference),
                format!("{name}, {}: {price}", plan.terms.name),
            )
        }));
    }
    if catalog.products.live().next().is_some() {
        items.push((WALLET.into(), "Wallet credits, as many as they choose".into()));
    }
    if !items.is_empty() {
        items.push((CARD.into(), "Nothing: only save a card".into()));
    }
    items
}

fn page(visit: &Visit, state: &FormState) -> Response {
    let items = items(visit);
    let hint = "Any of their ids. Leave it blank to let somebody new subscribe to a credit plan.";
    let fields = html! {
        div.card {
            (state.select(field("item", "What it sells"), &items))
            (state.input(field("customer", "Customer").hint(hint)))
        }
    };
    let advice = html! {
        "Create a " a href="/dashboard/plans/new" { "plan" } " or a "
        a href="/dashboard/products/new" { "product" } " first."
    };
    let lead = "A page where one customer pays, good for an hour.";
    visit.screen("Checkout links").lead(lead).status(state.status()).render(html! {
        @if items.is_empty() {
            div.card { (empty("Nothing to sell yet", advice)) }
        } @else {
            (state.form(visit, fields, "Create link", None))
        }
    })
}

async fn create(posted: Posted) -> PageResult {
    let (item, customer) = (posted.form.text("item"), posted.form.text("customer"));
    let result = open(&posted, item.unwrap_or_default(), customer).await.map(|session| {
        let minutes = CHECKOUT_LIFETIME.num_minutes();
        let path = with_query(PATH, &[("item", item), ("customer", customer)]);
        Done::new(path, format!("This checkout link works once, within {minutes} minutes."))
            .showing(session.url)
    });
    Ok(posted.conclude(result).await?.unwrap_or_else(|state| page(&posted.visit, &state)))
}

async fn open(posted: &Posted, item: &str, customer: Option<&str>) -> service::Result<Session> {
    let (tenant, catalog, links) = (posted.tenant(), posted.visit.catalog(), Links::default());
    if let Some(key) = customer {
        customers::get(tenant, key).await.map_err(|error| match error {
            Error::Refused(refusal) => refusal.at("customer").into(),
            error => error,
        })?;
    }
    let named = || customer.ok_or_else(|| Refusal::invalid("customer", "is required to sell this"));
    let order = if item.starts_with(PlanId::PREFIX) {
        Order::Credit(CreditOrder::Plan(catalog.find_plan(item)?.id))
    } else if item.starts_with(BundleId::PREFIX) {
        let bundle = catalog.find_bundle(item)?.clone();
        named().map(|_| Order::Credit(CreditOrder::Bundle(bundle)))?
    } else if item == CREDIT {
        named().map(|_| Order::Credit(CreditOrder::TopUp { amount: None }))?
    } else if item == CARD {
        Order::Card
    } else if item == WALLET {
        return sales::sell_credits(tenant, named()?, None, links).await;
    } else {
        let (product, plan) = item.split_once('/').map_or((item, None), |it| (it.0, Some(it.1)));
        let product_ref = catalog.products.find(product)?.product.reference.clone();
        let selection =
            Selection { product_ref, plan_ref: plan.map(String::from), ..Selection::default() };
        return sales::sell_plans(tenant, named()?, &selection, links).await;
    };
    checkouts::create(tenant, customer, order, links).await
}
