//! What a checkout can sell of a credit plan: the plan, a bundle, or credit one for one.

use serde::{Deserialize, Serialize};

use super::plan::Bundle;
use crate::domain::ids::PlanId;
use crate::domain::money::Amount;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CreditOrder {
    Plan(PlanId),
    /// The bundle as it was when the checkout was created.
    Bundle(Bundle),
    /// The customer picks the amount.
    TopUp {
        amount: Option<Amount>,
    },
}
