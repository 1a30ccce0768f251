//! PaymentIntents: create, confirm, read and cancel.

use serde::Deserialize;

use super::amounts;
use super::client::{Complaint, Created, Failure, Stripe};
use crate::domain::payment::{Outcome, Payment};
use crate::payments::{Outage, Prepared, ProviderStatus};

#[derive(Deserialize)]
struct Intent {
    id: String,
    status: String,
    amount: i64,
    currency: String,
    client_secret: Option<String>,
    last_payment_error: Option<Complaint>,
}

impl Intent {
    fn provider_status(self, attempt: &Payment) -> Result<ProviderStatus, Outage> {
        let as_asked = amounts::to_units(attempt.amount, attempt.currency) == Some(self.amount)
            && self.currency.eq_ignore_ascii_case(attempt.currency.code());
        let reason = self.last_payment_error.map(Complaint::reason);
        Ok(match (self.status.as_str(), self.client_secret) {
            ("succeeded", _) if as_asked => ProviderStatus::Ended(Outcome::Succeeded),
            ("canceled", _) => {
                // Cancelling erases the reason, which is why it was stored before.
                let code = attempt.failure_code.clone().or(reason);
                ProviderStatus::Ended(Outcome::Failed {
                    code: code.unwrap_or_else(|| "canceled".into()),
                })
            }
            ("requires_confirmation", _) => ProviderStatus::Unconfirmed,
            ("processing", _) => ProviderStatus::Processing { until: None },
            ("requires_action", Some(client_secret)) if attempt.present => {
                ProviderStatus::NeedsCustomer { client_secret }
            }
            ("requires_action", _) => {
                ProviderStatus::Declined { code: "authentication_required".into() }
            }
            ("requires_payment_method", _) => {
                ProviderStatus::Declined { code: reason.unwrap_or_else(|| "card_declined".into()) }
            }
            (status, _) => {
                let Self { id, amount, currency, .. } = self;
                let found = format!("{id} is {status} for {amount} {currency}");
                return Err(Outage(format!("{found}, which is not what was asked for")));
            }
        })
    }
}

impl Stripe {
    /// An intent whose id is lost on the way back is harmless, since nobody confirms it.
    pub(super) async fn create_intent(&self, attempt: &Payment) -> Result<Prepared, Outage> {
        let Some(units) = amounts::to_units(attempt.amount, attempt.currency) else {
            return Ok(Prepared::Refused { code: "invalid_amount".into() });
        };
        let form = [
            ("amount", units.to_string()),
            ("currency", attempt.currency.code().to_ascii_lowercase()),
            ("customer", attempt.card.owner.clone().unwrap_or_default()),
            ("payment_method", attempt.card.token.clone()),
            ("payment_method_types[0]", "card".into()),
            ("metadata[basalt_merchant]", self.merchant.to_string()),
            ("metadata[basalt_charge]", attempt.charge_id.to_string()),
            ("metadata[basalt_payment]", attempt.id.to_string()),
        ];
        match self.post(&["payment_intents"], &format!("{}-create", attempt.id), &form).await {
            Ok(Created { id }) => Ok(Prepared::As(id)),
            Err(failure) => Ok(Prepared::Refused { code: self.blame(attempt, failure).await? }),
        }
    }

    pub(super) async fn confirm_intent(
        &self,
        attempt: &Payment,
        id: &str,
    ) -> Result<ProviderStatus, Outage> {
        let form = Vec::from_iter((!attempt.present).then(|| ("off_session", "true".into())));
        let key = format!("{}-confirm", attempt.id);
        match self.post::<Intent>(&["payment_intents", id, "confirm"], &key, &form).await {
            Ok(intent) => intent.provider_status(attempt),
            Err(failure) => {
                Ok(ProviderStatus::Declined { code: self.blame(attempt, failure).await? })
            }
        }
    }

    pub(super) async fn read_intent(
        &self,
        attempt: &Payment,
        id: &str,
    ) -> Result<ProviderStatus, Outage> {
        self.get::<Intent>(&["payment_intents", id], &[]).await?.provider_status(attempt)
    }

    pub(super) async fn cancel_intent(
        &self,
        attempt: &Payment,
        id: &str,
    ) -> Result<ProviderStatus, Outage> {
        // A key of its own each time, or a refusal while the intent was processing would be
        // replayed once it no longer is.
        let key = uuid::Uuid::new_v4().to_string();
        match self.post_once::<Intent>(&["payment_intents", id, "cancel"], &key, &[]).await {
            Ok(intent) => intent.provider_status(attempt),
            Err(failure) => match self.read_intent(attempt, id).await? {
                known @ (ProviderStatus::Ended(_) | ProviderStatus::Processing { .. }) => Ok(known),
                _ => Err(failure.into()),
            },
        }
    }

    /// The decline that a failed call amounts to, if the card or the amount is at fault. Trouble
    /// with the merchant's account must not make their customers past due.
    async fn blame(&self, attempt: &Payment, failure: Failure) -> Result<String, Outage> {
        let Some(complaint) = failure.refusal().cloned() else { return Err(failure.into()) };
        if matches!(failure, Failure::Answer { status: 402, .. }) {
            return Ok(complaint.reason());
        }
        match (complaint.code.as_deref(), complaint.param.as_deref()) {
            (Some(code @ ("amount_too_small" | "amount_too_large")), _) => Ok(code.into()),
            (_, Some(param @ ("amount" | "currency"))) => Ok(format!("invalid_{param}")),
            (Some("resource_missing"), Some("customer" | "payment_method")) => {
                Ok("card_removed".into())
            }
            _ if self.is_removed(&attempt.card).await? => Ok("card_removed".into()),
            _ => Err(failure.into()),
        }
    }
}
