//! A request on the wire. Lava's has fields for its AI gateway, which are constant here.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::meters::{TOKEN_BASIS, Tier};
use super::subscription_view::RemainingCredits;
use crate::api::wire::{ExactMoney, Measure, Timestamp};
use crate::domain::credit::meter::{RateType, TierType};
use crate::domain::credit::request::{self, Bill};
use crate::domain::tiers::Slice;

#[derive(Serialize, ToSchema)]
struct ModelUsage {
    input_tokens: Measure,
    output_tokens: Measure,
    total_tokens: Measure,
    input_characters: Measure,
    output_characters: Measure,
    total_characters: Measure,
    input_seconds: Measure,
    output_seconds: Measure,
    total_seconds: Measure,
    input_cost: ExactMoney,
    output_cost: ExactMoney,
    total_cost: ExactMoney,
    payer: &'static str,
}

impl From<&Bill> for ModelUsage {
    fn from(Bill { measures, cost, .. }: &Bill) -> Self {
        Self {
            input_tokens: Measure(measures.input_tokens),
            output_tokens: Measure(measures.output_tokens),
            total_tokens: Measure(measures.tokens()),
            input_characters: Measure(measures.input_characters),
            output_characters: Measure(measures.output_characters),
            total_characters: Measure(measures.characters()),
            input_seconds: Measure(measures.input_seconds),
            output_seconds: Measure(measures.output_seconds),
            total_seconds: Measure(measures.seconds()),
            input_cost: ExactMoney::default(),
            output_cost: ExactMoney::default(),
            total_cost: ExactMoney(cost.unwrap_or_default()),
            payer: "merchant",
        }
    }
}

/// The part of a request that fell in one tier.
#[derive(Serialize, ToSchema)]
struct TierCharge {
    tier: Tier,
    tokens: Measure,
    characters: Measure,
    seconds: Measure,
    cost: ExactMoney,
}

impl TierCharge {
    fn new(slice: &Slice, counted: TierType) -> Self {
        let of = |kind| if counted == kind { Measure(slice.quantity) } else { Measure::default() };
        Self {
            tier: Tier::new(&slice.tier, counted),
            tokens: of(TierType::Tokens),
            characters: of(TierType::Characters),
            seconds: of(TierType::Minutes),
            cost: ExactMoney(slice.cost),
        }
    }
}

/// What a request costs the customer.
#[derive(Serialize, ToSchema)]
struct Price {
    amount: ExactMoney,
    rate_type: RateType,
    token_basis: &'static str,
    breakdown: Vec<TierCharge>,
}

impl From<&Bill> for Price {
    fn from(bill: &Bill) -> Self {
        Self {
            amount: ExactMoney(bill.price),
            rate_type: bill.rate_type,
            token_basis: TOKEN_BASIS,
            breakdown: bill
                .slices
                .iter()
                .map(|slice| TierCharge::new(slice, bill.tier_type))
                .collect(),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct ServiceCharge {
    amount: ExactMoney,
    payer: &'static str,
}

/// Where the price came from. The four parts add up to it.
#[derive(Serialize, ToSchema)]
struct Drawn {
    cycle: ExactMoney,
    bundle: ExactMoney,
    overage: ExactMoney,
    /// What a partial request could neither draw nor owe.
    unbilled: ExactMoney,
}

#[derive(Serialize, ToSchema)]
pub struct Request {
    request_id: String,
    #[schema(examples("completed"))]
    status: &'static str,
    customer_id: String,
    /// The legacy spelling of `customer_id`.
    connection_id: String,
    meter_id: String,
    provider: &'static str,
    endpoint: &'static str,
    provider_key_type: &'static str,
    model_usage: ModelUsage,
    /// The `cost` that was given, which is not what the customer pays.
    cost: ExactMoney,
    charge: Price,
    /// The legacy spelling of `charge`.
    fee: Price,
    service_charge: ServiceCharge,
    total_request_cost: ExactMoney,
    total_wallet_cost: ExactMoney,
    total_merchant_cost: ExactMoney,
    drawn: Drawn,
    /// The balances after this request.
    credits: RemainingCredits,
    metadata: BTreeMap<String, String>,
    created_at: Timestamp,
    /// In a batch, why this request is doubtful.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    warning: Option<String>,
}

impl Request {
    pub(super) fn with_warning(self, warning: Option<String>) -> Self {
        Self { warning, ..self }
    }
}

impl From<&request::Request> for Request {
    fn from(request: &request::Request) -> Self {
        let bill = &request.bill;
        let customer_id = request.customer_id.to_string();
        Self {
            request_id: request.request_id.clone(),
            status: "completed",
            connection_id: customer_id.clone(),
            customer_id,
            meter_id: request.meter_id.to_string(),
            provider: "custom",
            endpoint: "/v1/requests",
            provider_key_type: "unmanaged",
            model_usage: bill.into(),
            cost: ExactMoney(bill.cost.unwrap_or_default()),
            charge: bill.into(),
            fee: bill.into(),
            service_charge: ServiceCharge { amount: ExactMoney::default(), payer: "merchant" },
            total_request_cost: ExactMoney(bill.price),
            total_wallet_cost: ExactMoney(bill.price),
            total_merchant_cost: ExactMoney::default(),
            drawn: Drawn {
                cycle: ExactMoney(bill.drawn.cycle),
                bundle: ExactMoney(bill.drawn.bundle),
                overage: ExactMoney(bill.drawn.overage),
                unbilled: ExactMoney(bill.drawn.unbilled),
            },
            credits: (&bill.credits).into(),
            metadata: request.metadata.clone(),
            created_at: Timestamp(request.created_at),
            warning: None,
        }
    }
}
