//! The way from an empty merchant to a paying customer.

use maud::{Markup, html};

use crate::pages::dashboard::layout::card;
use crate::pages::dashboard::visit::Visit;
use crate::service::dashboard::overview::Figures;

/// Nothing, once somebody has subscribed or paid.
pub fn checklist(visit: &Visit, figures: &Figures) -> Markup {
    let has_sold = !figures.subscribers.is_empty()
        || !figures.buyers.is_empty()
        || figures.payments.iter().any(|day| day.is_paid);
    if has_sold {
        return html! {};
    }
    let catalog = visit.catalog();
    let has_products = catalog.products.live().next().is_some();
    let has_meter = catalog.meters().values().any(|meter| meter.deleted_at.is_none());
    let has_plan = catalog.plans.values().any(|plan| plan.deleted_at.is_none());
    let paying = match visit.is_sandbox() {
        true => "Open it, and pay with the test card 4242 4242 4242 4242.",
        false => "Send it to your first customer.",
    };
    let steps = [
        (
            has_meter || has_products,
            "Create a meter",
            "meters/new",
            "It prices what customers use: tokens, minutes or requests.",
        ),
        (
            has_plan || has_products,
            "Create a plan",
            "plans/new",
            "A recurring fee, with credit for that usage included.",
        ),
        (false, "Get a checkout link", "links", paying),
    ];
    let next = steps.iter().position(|(is_done, ..)| !is_done);
    let content = html! {
        ol.steps {
            @for (at, (is_done, label, path, why)) in steps.into_iter().enumerate() {
                li.done[is_done] {
                    a.button.small.primary[next == Some(at)] href={ "/dashboard/" (path) } { (label) }
                    p.muted.small { @if is_done { span.unseen { "Done. " } } (why) }
                }
            }
        }
    };
    let aside = html! { a.small href="/dashboard/products/new" { "Or sell a product" } };
    card("Three steps to your first payment", aside, content)
}
