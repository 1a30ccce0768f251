//! Asking whether the customer means to cancel. What it would do is found by trying it on a copy.

use maud::html;

use super::Portal;
use super::actions::Running;
use crate::pages::kit::words::date;
use crate::pages::kit::{Form, PageResult};

pub async fn show(portal: Portal, query: Form) -> PageResult {
    let id = query.typed("id");
    let mut trial = portal.snapshot.dry_run();
    let (name, ends, renews_first, loses) = match portal.running(id)? {
        Running::Subscription => {
            let name =
                trial.subscription_details().map(|details| details.plan.name).unwrap_or_default();
            trial.cancel_subscription(false)?;
            let ends = trial.account().subscription.map(|subscription| subscription.cycle.end());
            (name, ends, None, " Any credit that is left, bought credit too, expires when it ends.")
        }
        Running::Purchase(purchase) => {
            let after = trial.cancel_purchase(purchase.id, false, None)?.purchase;
            let ends = after.ends_at().filter(|_| after.is_running());
            (purchase.offer.title(), ends, after.renews_at(), "")
        }
    };
    let heading = format!("Cancel {name}?");
    let content = html! {
        section.card {
            h1 { (heading) }
            p {
                @match ends {
                    Some(ends) => { "You keep your plan until " strong { (date(ends)) } ", and can resume it until then." }
                    None => { "Your plan ends " strong { "right away" } "." }
                }
                (loses)
            }
            @if let Some(renews) = renews_first {
                p { "Because of its notice period, it renews once more on " (date(renews)) ", and you pay for the days that remain." }
            }
            p.muted { "Usage that you have not yet paid for is still charged." }
            div.row {
                (portal.form("cancel", id, html! { button.danger { "Cancel plan" } }))
                a.button.primary href=(portal.home) { "Keep my plan" }
            }
        }
    };
    Ok(portal.subpage(&heading, content))
}
