//! Disputes.

use serde::Deserialize;
use serde_json::Value;

use super::amounts;
use super::client::Stripe;
use crate::domain::currency::Currency;
use crate::domain::money::Amount;
use crate::domain::refund::DisputeStatus;

/// A dispute or an inquiry, as Stripe has it.
#[derive(Debug, Default, Deserialize)]
pub(crate) struct Dispute {
    pub id: Option<String>,
    amount: Option<i64>,
    status: Option<String>,
}

impl Dispute {
    /// `None` for an inquiry, and for a dispute that was headed off. Neither takes any money.
    pub fn status(&self) -> Option<DisputeStatus> {
        match self.status.as_deref().unwrap_or_default() {
            "won" => Some(DisputeStatus::Won),
            "lost" => Some(DisputeStatus::Lost),
            "prevented" | "charge_refunded" => None,
            status if status.starts_with("warning_") => None,
            _ => Some(DisputeStatus::Open),
        }
    }

    pub fn amount(&self, currency: Currency) -> Option<Amount> {
        self.amount.filter(|units| *units > 0).map(|units| amounts::from_units(units, currency))
    }
}

impl Stripe {
    /// The dispute of a signed `event`, as it is now. A restricted key may not read disputes, so if
    /// Stripe does not list it, the event's own word stands.
    pub(crate) async fn dispute_of(&self, event: &Value, intent: &str) -> Dispute {
        #[derive(Deserialize)]
        struct Page {
            data: Vec<Dispute>,
        }
        let mut told = Dispute::deserialize(&event["data"]["object"]).unwrap_or_default();
        told.id.take_if(|id| id.contains('\0'));
        let query = [("payment_intent", intent.into()), ("limit", "100".into())];
        let listed = self.get::<Page>(&["disputes"], &query).await.map(|page| page.data);
        listed.into_iter().flatten().find(|it| it.id == told.id).unwrap_or(told)
    }
}
