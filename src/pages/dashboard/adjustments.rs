//! Correcting a balance by hand.

use axum::Router;
use axum::response::Response;
use axum::routing::get;
use maud::html;

use super::customers::{name, path};
use super::form_state::{FormState, field};
use super::posted::{Done, Posted};
use super::reader::Reader;
use super::visit::{Id, Visit};
use crate::domain::credit::adjustment::AdjustedBalance;
use crate::domain::product::credits;
use crate::domain::refusal::Refusal;
use crate::limits::MAX_NAME_LENGTH;
use crate::pages::kit::{PageResult, words};
use crate::service::products::wallet;
use crate::service::{self, App, Snapshot, customers};

const WALLET: &str = "wallet";

pub fn routes() -> Router<App> {
    Router::new().route("/dashboard/customers/{id}/adjust", get(show).post(submit))
}

async fn show(visit: Visit, Id(id): Id) -> PageResult {
    Ok(editor(&visit, &customers::get(visit.tenant(), &id).await?, &FormState::default()))
}

async fn submit(Id(id): Id, posted: Posted) -> PageResult {
    let snapshot = customers::get(posted.visit.tenant(), &id).await?;
    let done = Done::new(path(snapshot.account.id()), "The balance was adjusted.");
    let concluded = posted.conclude(adjust(&posted, &id).await.map(|()| done)).await?;
    Ok(concluded.unwrap_or_else(|state| editor(&posted.visit, &snapshot, &state)))
}

async fn adjust(posted: &Posted, customer: &str) -> service::Result<()> {
    let mut reader = Reader::new(&posted.form);
    let is_wallet = reader.required("balance").text == WALLET;
    let balance: Option<AdjustedBalance> = if is_wallet { None } else { reader.word("balance") };
    let (amount, reason) = (reader.required("amount"), reader.required("reason"));
    let amount = reader.signed_amount(&amount).unwrap_or_default();
    let reason = reader.text(&reason, MAX_NAME_LENGTH).unwrap_or_default();
    reader.finish()?;
    if let Some(balance) = balance {
        return customers::adjust(posted.tenant(), customer, balance, amount, &reason)
            .await
            .map(drop);
    }
    let count = credits::from_dollars(amount);
    if count <= 0 || credits::to_dollars(count) != amount {
        let cause = "must be above 0 for the wallet, in steps of 0.0001";
        return Err(Refusal::invalid("amount", cause).into());
    }
    wallet::grant(posted.tenant(), customer, count, Some(&reason)).await.map(drop)
}

fn editor(visit: &Visit, snapshot: &Snapshot, state: &FormState) -> Response {
    let account = &snapshot.account;
    let of_a_plan = account.subscription.map(|running| {
        [
            ("cycle", "Cycle credit", account.balances.cycle),
            ("bundle", "Bundle credit", account.balances.bundle),
            ("owed", "Owed", account.owed(running.id)),
        ]
    });
    let balances: Vec<(String, String)> = (of_a_plan.into_iter().flatten())
        .chain([(WALLET, "Wallet", account.balances.wallet)])
        .map(|(value, label, now)| (value.into(), format!("{label} (now {})", words::dollars(now))))
        .collect();
    let fields = html! {
        div.card {
            (state.select(field("balance", "Balance"), &balances))
            (state.input(field("amount", "Amount").required().hint("In dollars. A minus takes away, except from the wallet. No card is charged or refunded.")))
            (state.input(field("reason", "Reason").required().hint("It stays in the ledger for good.")))
        }
    };
    let back = path(account.id());
    let screen = visit.screen("Adjust a balance").under(name(&account.customer), &back);
    screen.status(state.status()).render(state.form(visit, fields, "Adjust balance", Some(&back)))
}
