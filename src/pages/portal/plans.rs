//! The credit plans that a customer can change to.

use axum::response::Response;
use maud::{Markup, html};

use super::Portal;
use crate::domain::credit::change::PlanChange;
use crate::domain::credit::plan::Plan;
use crate::pages::checkout::credit::{included, price};
use crate::pages::kit::parts::{Tone, badge, empty};

impl Portal {
    pub(super) fn plans_on_offer(&self) -> impl Iterator<Item = &Plan> {
        self.snapshot.setup.catalog.plans.values().filter(|plan| self.session.offers(plan))
    }
}

pub async fn show(portal: Portal) -> Response {
    let mut plans: Vec<&Plan> = portal.plans_on_offer().collect();
    plans.sort_by_key(|plan| (plan.billing_interval, plan.period_amount));
    let content = html! {
        div.stack.tight {
            h1 { "Choose a plan" }
            p.muted { "You see what a change costs, and when it takes effect, before you confirm it." }
        }
        div.card {
            @if plans.is_empty() { (empty("No plans are on offer", "Please check again later.")) }
            @else { ul.list { @for plan in plans { (row(&portal, plan)) } } }
        }
    };
    portal.subpage("Choose a plan", content)
}

fn row(portal: &Portal, plan: &Plan) -> Markup {
    let (figure, per) = price(plan);
    let verb = match portal.snapshot.dry_run().plan_change(plan) {
        Ok(PlanChange::Start) => Some("Subscribe"),
        Ok(PlanChange::Upgrade { .. }) => Some("Upgrade"),
        Ok(PlanChange::Downgrade) => Some("Switch"),
        Ok(PlanChange::Stay) | Err(_) => None,
    };
    html! {
        li {
            div {
                h2 { (plan.name) }
                p { (figure) " " span.muted { (per) } }
                p.muted.small { (included(plan)) }
            }
            @match verb {
                Some(verb) => (portal.form("plan", &plan.id.to_string(), html! {
                    button.primary[verb != "Switch"] aria-label={ (verb) " to " (plan.name) } { (verb) }
                })),
                None => (badge(Tone::Info, "Your plan")),
            }
        }
    }
}
