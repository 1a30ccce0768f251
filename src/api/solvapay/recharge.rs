//! `/auto-recharge`.

use utoipa::ToSchema;
use utoipa_axum::routes;

use super::customers::OfCustomer;
use super::error::Reply;
use super::fields::{both, require_dollars, required};
use super::views::{Major, dollars, view};
use crate::api::extract::{Body, Query};
use crate::api::input::{CurrencyCode, Dollars, Key};
use crate::api::wire::{SUCCESS, Success, Timestamp};
use crate::api::{Json, Routes};
use crate::domain::currency::Currency;
use crate::domain::money::Amount;
use crate::domain::product::recharge::{AutoRecharge, RechargeSettings};
use crate::domain::refusal::Refusal;
use crate::http::spelling::respell;
use crate::service::products::wallet;
use crate::service::{Snapshot, Tenant, customers};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_auto_recharge, set_auto_recharge, remove_auto_recharge))
}

crate::words! {
    pub enum RechargeTrigger {
        Balance = "balance",
    }
}

crate::input! { camel:
    /// Amounts are in dollars. One that is absent stays as it was.
    #[derive(ToSchema)]
    #[schema(as = SdkRechargeInput, rename_all = "camelCase")]
    pub(super) struct RechargeInput {
        enabled: bool,
        trigger_type: Option<RechargeTrigger>,
        /// Always USD.
        currency: Option<CurrencyCode>,
        /// A debit that leaves this much or less starts a top-up. 0 at first.
        threshold_amount_major: Option<Dollars>,
        topup_amount_major: Option<Dollars>,
        /// For each UTC month. `null` is no limit.
        max_monthly_spend_major: Option<Option<Dollars>>,
    }
}

impl RechargeInput {
    pub(super) fn settings(
        &self,
        before: Option<RechargeSettings>,
    ) -> Result<RechargeSettings, Refusal> {
        let (None | Some(RechargeTrigger::Balance)) = self.trigger_type;
        require_dollars(self.currency)?;
        let amount = self.topup_amount_major.map(|it| it.0).or(before.map(|it| it.amount));
        let threshold =
            self.threshold_amount_major.map(|it| it.0).or(before.map(|it| it.threshold));
        let limit = self.max_monthly_spend_major.map(|limit| limit.map(|it| it.0));
        let settings = RechargeSettings {
            enabled: self.enabled,
            threshold: threshold.unwrap_or_default(),
            amount: required(
                amount.or((!self.enabled).then_some(Amount::ZERO)),
                "topupAmountMajor",
            )?,
            monthly_limit: limit.unwrap_or_else(|| before?.monthly_limit),
        };
        settings.check().map(|()| settings).map_err(in_own_words)
    }
}

fn in_own_words(refusal: Refusal) -> Refusal {
    let refusal = respell(refusal, "amount", "topupAmountMajor");
    respell(
        respell(refusal, "threshold", "thresholdAmountMajor"),
        "monthly_limit",
        "maxMonthlySpendMajor",
    )
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkRechargeOwner, rename_all = "camelCase")]
    struct Owner {
        customer_ref: Key,
    }
}

both! {
    #[schema(as = SdkRechargeUpdate, examples(json!({
        "customerRef": "cus_5R1JX8EK", "enabled": true, "triggerType": "balance", "currency": "USD",
        "thresholdAmountMajor": 5, "topupAmountMajor": 20
    })))]
    Update { owner: Owner, input: RechargeInput }
}

view! {
    Trigger as SdkRechargeTrigger {
        r#type: RechargeTrigger,
        threshold_amount_minor: i64,
    }
}

view! {
    TopUp as SdkRechargeTopUp {
        /// Always `fixed`.
        mode: String,
        amount_minor: i64,
        currency: String,
    }
}

view! {
    Config as SdkRechargeConfig {
        enabled: bool,
        trigger: Trigger,
        topup: TopUp,
        funding_source_type: String,
        /// `active`; `disabled`; `pending_setup` with no card; or `failed` after a decline, until
        /// a new period, a new card or new settings.
        status: String,
        failure_count: u32,
        monthly_spend_minor: i64,
        #[schema(examples("2027-03"))]
        monthly_spend_period: String,
        updated_at: Timestamp,
    } optional {
        max_monthly_spend_minor: i64,
        last_charge_at: Timestamp,
    }
}

impl Config {
    fn new(recharge: &AutoRecharge, snapshot: &Snapshot) -> Self {
        let (settings, cents) = (recharge.settings, |amount| Currency::USD.minor(amount));
        let status = match settings.enabled {
            false => "disabled",
            true if !snapshot.account.has_card() => "pending_setup",
            true if recharge.resting => "failed",
            true => "active",
        };
        Self {
            enabled: settings.enabled,
            trigger: Trigger {
                r#type: RechargeTrigger::Balance,
                threshold_amount_minor: cents(settings.threshold),
            },
            topup: TopUp {
                mode: "fixed".into(),
                amount_minor: cents(settings.amount),
                currency: Currency::USD.to_string(),
            },
            funding_source_type: "saved_card".into(),
            status: status.into(),
            failure_count: recharge.failures,
            monthly_spend_minor: cents(recharge.spent_in_month_of(snapshot.now)),
            monthly_spend_period: snapshot.now.format("%Y-%m").to_string(),
            updated_at: Timestamp(recharge.updated_at),
            max_monthly_spend_minor: settings.monthly_limit.map(cents),
            last_charge_at: recharge.last_charge_at.map(Timestamp),
        }
    }
}

view! {
    Formatted as SdkRechargeFormatted {
        threshold: String,
        topup: String,
    }
}

view! {
    Display as SdkRechargeDisplay {
        threshold_amount_major: Major,
        topup_amount_major: Major,
        currency: String,
        formatted: Formatted,
        exchange_rate: u8,
        rate_source: String,
    }
}

view! {
    RechargeView as SdkAutoRecharge {
        #[schema(required)]
        config: Option<Config>,
    } optional {
        display: Display,
    }
}

fn show(snapshot: &Snapshot) -> Reply<RechargeView> {
    let recharge = snapshot.account.buyer.auto_recharge;
    let display = |RechargeSettings { threshold, amount, .. }| Display {
        threshold_amount_major: threshold.into(),
        topup_amount_major: amount.into(),
        currency: Currency::USD.to_string(),
        formatted: Formatted { threshold: dollars(threshold), topup: dollars(amount) },
        exchange_rate: 1,
        rate_source: "parity".into(),
    };
    Ok(Json(RechargeView {
        config: recharge.map(|recharge| Config::new(&recharge, snapshot)),
        display: recharge.map(|recharge| display(recharge.settings)),
    }))
}

/// Get a customer's auto-recharge
#[utoipa::path(get, path = "/auto-recharge", tag = "Wallet", params(OfCustomer),
    responses((status = OK, body = RechargeView)))]
async fn get_auto_recharge(tenant: Tenant, Query(of): Query<OfCustomer>) -> Reply<RechargeView> {
    show(&customers::get(&tenant, &of.customer_ref).await?)
}

/// Set a customer's auto-recharge
///
/// It uses the saved card, which any checkout can save.
#[utoipa::path(put, path = "/auto-recharge", tag = "Wallet", request_body = Update,
    responses((status = OK, body = RechargeView)))]
async fn set_auto_recharge(
    tenant: Tenant,
    Body(Update { owner, input }): Body<Update>,
) -> Reply<RechargeView> {
    let before = customers::get(&tenant, &owner.customer_ref).await?.account.buyer.auto_recharge;
    let settings = input.settings(before.map(|recharge| recharge.settings))?;
    show(&wallet::set_auto_recharge(&tenant, &owner.customer_ref, Some(settings)).await?)
}

/// Remove a customer's auto-recharge
#[utoipa::path(delete, path = "/auto-recharge", tag = "Wallet", params(OfCustomer),
    responses((status = OK, body = Success)))]
async fn remove_auto_recharge(tenant: Tenant, Query(of): Query<OfCustomer>) -> Reply<Success> {
    wallet::set_auto_recharge(&tenant, &of.customer_ref, None).await?;
    Ok(Json(SUCCESS))
}
