//! A request: one report of usage, and the record of how it was billed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::meter::{RateType, TierType};
use super::subscription::Credits;
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::ids::{CustomerId, HoldId, MeterId};
use crate::domain::money::Amount;
use crate::domain::quantity::Quantity;
use crate::domain::refusal::Refusal;
use crate::domain::tiers::Slice;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Measures {
    #[serde(skip_serializing_if = "Quantity::is_zero")]
    pub input_tokens: Quantity,
    #[serde(skip_serializing_if = "Quantity::is_zero")]
    pub output_tokens: Quantity,
    #[serde(skip_serializing_if = "Quantity::is_zero")]
    pub input_characters: Quantity,
    #[serde(skip_serializing_if = "Quantity::is_zero")]
    pub output_characters: Quantity,
    #[serde(skip_serializing_if = "Quantity::is_zero")]
    pub input_seconds: Quantity,
    #[serde(skip_serializing_if = "Quantity::is_zero")]
    pub output_seconds: Quantity,
}

impl Measures {
    pub fn tokens(&self) -> Quantity {
        self.input_tokens + self.output_tokens
    }

    pub fn characters(&self) -> Quantity {
        self.input_characters + self.output_characters
    }

    pub fn seconds(&self) -> Quantity {
        self.input_seconds + self.output_seconds
    }
}

/// Usage as the merchant reports it.
#[derive(Debug, Clone, Default)]
pub struct Report {
    pub request_id: String,
    /// Any of the customer's three ids.
    pub customer: String,
    pub meter_slug: String,
    pub measures: Measures,
    /// What a percentage meter takes its share of.
    pub cost: Option<Amount>,
    pub metadata: BTreeMap<String, String>,
    pub hold_id: Option<HoldId>,
    pub allow_partial: bool,
}

/// Where a price came from. The four parts add up to it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Drawn {
    #[serde(skip_serializing_if = "Amount::is_zero")]
    pub cycle: Amount,
    #[serde(skip_serializing_if = "Amount::is_zero")]
    pub bundle: Amount,
    #[serde(skip_serializing_if = "Amount::is_zero")]
    pub overage: Amount,
    #[serde(skip_serializing_if = "Amount::is_zero")]
    pub unbilled: Amount,
}

/// A request that was accepted. It is stored as its ledger entry.
#[derive(Debug, Clone, PartialEq)]
pub struct Request {
    pub request_id: String,
    pub customer_id: CustomerId,
    pub meter_id: MeterId,
    pub metadata: BTreeMap<String, String>,
    pub bill: Bill,
    pub created_at: Time,
}

/// How a request was billed: enough to give its first answer again, whatever has changed since.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Bill {
    /// What the caller called the customer, unless that was their `con_` id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alias: Option<String>,
    pub measures: Measures,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost: Option<Amount>,
    pub rate_type: RateType,
    pub tier_type: TierType,
    pub slices: Vec<Slice>,
    pub price: Amount,
    pub drawn: Drawn,
    /// The balances after it.
    pub credits: Credits,
}

impl Request {
    /// Checks that `report`, which has this request's id, is this request sent again.
    /// `named` is the customer that the report names today, if any.
    pub fn check_repeat(
        &self,
        report: &Report,
        named: Option<CustomerId>,
        catalog: &Catalog,
    ) -> Result<(), Refusal> {
        let same_customer =
            named == Some(self.customer_id) || self.bill.alias.as_ref() == Some(&report.customer);
        let meter = catalog.meters().get(&self.meter_id);
        let differing = if !same_customer {
            "customer"
        } else if meter.is_none_or(|meter| meter.slug != report.meter_slug) {
            "meter"
        } else if self.bill.measures != report.measures {
            "quantity"
        } else if self.bill.cost != report.cost {
            "cost"
        } else {
            return Ok(());
        };
        let message = format!("This request_id was already used with another {differing}");
        Err(Refusal::conflict("request_id_reused", message).at("request_id"))
    }
}
