//! The list of customers, its search, and their details.

use axum::Router;
use axum::response::Response;
use axum::routing::get;
use maud::{Markup, html};

use super::form_state::{FormState, Values, field};
use super::layout::{PAGE_SIZE, pager, with_query};
use super::posted::{Done, Posted};
use super::reader::Reader;
use super::visit::{Id, Visit};
use crate::domain::customer::{Customer, CustomerEdit, CustomerStatus};
use crate::domain::ids::CustomerId;
use crate::domain::paging::Window;
use crate::domain::refusal::Refusal;
use crate::limits::{MAX_ID_LENGTH, MAX_NAME_LENGTH};
use crate::pages::kit::parts::{Tone, badge, empty, table};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::dashboard::lists::{self, SEARCHED_THROUGH};
use crate::service::{self, App, Snapshot, customers};

pub const PATH: &str = "/dashboard/customers";

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(list))
        .route("/dashboard/customers/new", get(new).post(create))
        .route("/dashboard/customers/{id}/edit", get(edit).post(update))
}

pub fn path(id: CustomerId) -> String {
    format!("{PATH}/{id}")
}

pub fn name(customer: &Customer) -> &str {
    let known = [&customer.name, &customer.email, &customer.reference_id];
    known.into_iter().flatten().find(|it| !it.trim().is_empty()).unwrap_or(&customer.reference)
}

/// Somebody whose first payment failed never became a customer, and has no page.
pub fn link(customer: &Customer) -> Markup {
    html! {
        @if customer.status == CustomerStatus::Provisional {
            (customer.email.as_deref().unwrap_or("A visitor at a checkout"))
        } @else {
            a href=(path(customer.id)) { (name(customer)) }
        }
    }
}

pub fn subscription_details(snapshot: &Snapshot) -> Markup {
    let account = &snapshot.account;
    let purchases = || account.running_purchases();
    if account.customer.is_deleted() {
        badge(Tone::Plain, "Deleted")
    } else if account.overdue_charges().next().is_some() {
        badge(Tone::Bad, "Past due")
    } else if account.subscription.is_some() || purchases().any(|it| !it.is_in_trial()) {
        badge(Tone::Good, "Active")
    } else if purchases().next().is_some() {
        badge(Tone::Info, "On trial")
    } else {
        badge(Tone::Plain, "No plan")
    }
}

async fn list(visit: Visit, query: Form) -> PageResult {
    let text = query.text("q");
    let before = CustomerId::parse(query.typed("before")).map(|id| id.0);
    let page = match text {
        Some(text) => lists::search(visit.tenant(), text, PAGE_SIZE).await?,
        None => customers::list(visit.tenant(), Window { limit: PAGE_SIZE, before }).await?,
    };
    let last = page.items.last().filter(|_| page.has_more && text.is_none());
    let older = last.map(|it| with_query(PATH, &[("before", Some(&it.account.id().to_string()))]));
    let headings = ["Customer", "Status", "Plan", ">Credit left", ">Since"];
    let actions = html! { a.button.primary href="/dashboard/customers/new" { "New customer" } };
    Ok(visit.screen("Customers").actions(actions).render(html! {
        div.card {
            form.search role="search" action=(PATH) {
                input type="search" name="q" value=[text] aria-label="Search customers"
                    placeholder="Name, e-mail, or the id of a customer, charge or request";
                button { "Search" }
            }
            @if !page.items.is_empty() {
                (table("Customers", &headings, html! { @for it in &page.items { (row(it)) } }))
            } @else if text.is_some() {
                (empty("No customer matches", html! {
                    "Try how the name or the address begins. Text from the middle is looked for among the newest "
                    (words::number(SEARCHED_THROUGH)) " customers."
                }))
            } @else {
                (empty("No customers yet", html! {
                    "Whoever completes a " a href="/dashboard/links" { "checkout link" } " becomes one."
                }))
            }
            @if page.has_more && text.is_some() {
                p.muted.small { "These are the first " (PAGE_SIZE) " matches. Type more to narrow them." }
            }
            (pager(before.map(|_| PATH.into()), older))
        }
    }))
}

fn row(snapshot: &Snapshot) -> Markup {
    let account = &snapshot.account;
    let customer = &account.customer;
    let plans: Vec<String> = (snapshot.subscription_details().map(|it| it.plan.name).into_iter())
        .chain(account.running_purchases().map(|purchase| purchase.offer.title()))
        .collect();
    html! {
        tr {
            td.main {
                (link(customer))
                @if let Some(email) = customer.email.as_ref().filter(|it| *it != name(customer)) { span.note { (email) } }
            }
            td.key { (subscription_details(snapshot)) }
            td.wordy { (plans.join(", ")) }
            td.num data-label="Credit" { (words::dollars_roughly(account.balances.credit() + account.balances.wallet)) }
            td.num data-label="Since" { (words::short_date(customer.created_at)) }
        }
    }
}

async fn new(visit: Visit) -> Response {
    editor(&visit, None, &FormState::default())
}

async fn edit(visit: Visit, Id(id): Id) -> PageResult {
    let snapshot = customers::get(visit.tenant(), &id).await?;
    let customer = &snapshot.account.customer;
    let state = Values::default()
        .maybe("name", customer.name.as_ref())
        .maybe("email", customer.email.as_ref())
        .maybe("reference_id", customer.reference_id.as_ref())
        .state();
    Ok(editor(&visit, Some(customer), &state))
}

async fn create(posted: Posted) -> PageResult {
    let result = async {
        let made = customers::create(posted.tenant(), &read(&posted.form)?).await?;
        service::Result::Ok(Done::new(path(made.account.id()), "The customer was created."))
    };
    Ok(posted.conclude(result.await).await?.unwrap_or_else(|it| editor(&posted.visit, None, &it)))
}

async fn update(Id(id): Id, posted: Posted) -> PageResult {
    let snapshot = customers::get(posted.visit.tenant(), &id).await?;
    let customer = &snapshot.account.customer;
    let result = async {
        customers::update(posted.tenant(), &id, &read(&posted.form)?).await?;
        service::Result::Ok(Done::new(path(customer.id), "The details were saved."))
    };
    let concluded = posted.conclude(result.await).await?;
    Ok(concluded.unwrap_or_else(|state| editor(&posted.visit, Some(customer), &state)))
}

fn read(form: &Form) -> Result<CustomerEdit, Refusal> {
    let mut reader = Reader::new(form);
    let is_address = |text: &str| {
        let parts =
            text.split_once('@').filter(|(user, host)| !user.is_empty() && !host.is_empty());
        parts.is_some() && text.len() <= MAX_ID_LENGTH && !text.contains(char::is_whitespace)
    };
    let cause = "must be an address such as billing@example.com";
    let edit = CustomerEdit {
        name: Some(reader.text(&reader.optional("name"), MAX_NAME_LENGTH)),
        email: Some(
            reader.read(&reader.optional("email"), cause, |it| is_address(it).then(|| it.into())),
        ),
        reference_id: Some(reader.text(&reader.optional("reference_id"), MAX_ID_LENGTH)),
        ..CustomerEdit::default()
    };
    reader.finish().map(|()| edit)
}

fn editor(visit: &Visit, customer: Option<&Customer>, state: &FormState) -> Response {
    let fields = html! {
        div.card {
            (state.input(field("name", "Name")))
            (state.input(field("email", "E-mail").of_type("email")))
            (state.input(field("reference_id", "Your own id").hint("What your systems call this customer. It works wherever a customer is named.")))
        }
    };
    let (title, submit, parent, back) = match customer {
        Some(customer) => ("Edit details", "Save", name(customer), path(customer.id)),
        None => ("New customer", "Create customer", "Customers", PATH.into()),
    };
    let screen = visit.screen(title).under(parent, &back).status(state.status());
    screen.render(state.form(visit, fields, submit, Some(&back)))
}
