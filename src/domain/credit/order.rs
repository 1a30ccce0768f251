//! What a checkout can sell of a credit plan: the plan, a bundle, or credit one for one.

use serde::{Deserialize, Serialize};

use super::plan::{Bundle, CHARGEABLE};
use crate::domain::checkout::Choices;
use crate::domain::ids::PlanId;
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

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

impl CreditOrder {
    pub(crate) fn choose(&self, choices: &Choices) -> Result<Self, Refusal> {
        match (self, choices.amount) {
            (Self::TopUp { .. }, None) => {
                Err(Refusal::invalid("amount", "is required for a top-up"))
            }
            (Self::TopUp { .. }, Some(amount)) if !amount.is_chargeable() => {
                Err(Refusal::invalid("amount", CHARGEABLE))
            }
            (Self::TopUp { .. }, amount) => Ok(Self::TopUp { amount }),
            _ => Ok(self.clone()),
        }
    }
}
