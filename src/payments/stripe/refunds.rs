//! Refunds. One has no unconfirmed step, so it is looked for before it is made.

use serde::Deserialize;

use super::amounts;
use super::client::{Failure, Metadata, Stripe};
use crate::domain::currency::Currency;
use crate::domain::money::Amount;
use crate::domain::payment::{Outcome, Payment};
use crate::payments::{Outage, ProviderStatus};

/// A refund as Stripe has it, whoever made it.
#[derive(Debug, Deserialize)]
pub struct Refund {
    pub id: String,
    amount: i64,
    status: Option<String>,
    failure_reason: Option<String>,
    metadata: Metadata,
}

impl Refund {
    pub fn is(&self, refund: &Payment) -> bool {
        let mark = self.metadata.as_ref().and_then(|marks| marks.get("basalt_payment"));
        refund.reference.as_ref() == Some(&self.id) || mark == Some(&refund.id.to_string())
    }

    pub fn amount(&self, currency: Currency) -> Amount {
        amounts::from_units(self.amount, currency)
    }

    /// Why it failed, if it did.
    pub fn failure(&self) -> Option<&str> {
        let status = self.status.as_deref().filter(|it| matches!(*it, "failed" | "canceled"))?;
        Some(self.failure_reason.as_deref().unwrap_or(status))
    }

    fn provider_status(&self) -> ProviderStatus {
        match (self.failure(), self.status.as_deref()) {
            (Some(code), _) => refused(code),
            (None, Some("succeeded")) => ProviderStatus::Ended(Outcome::Succeeded),
            (None, _) => ProviderStatus::Processing { until: None },
        }
    }
}

fn refused(code: &str) -> ProviderStatus {
    ProviderStatus::Ended(Outcome::Failed { code: code.into() })
}

impl Stripe {
    /// Every refund of a PaymentIntent.
    pub async fn refunds(&self, intent: &str) -> Result<Vec<Refund>, Failure> {
        #[derive(Deserialize)]
        struct Page {
            data: Vec<Refund>,
            has_more: bool,
        }
        let mut all: Vec<Refund> = Vec::new();
        loop {
            let mut query = vec![("payment_intent", intent.into()), ("limit", "100".into())];
            query.extend(all.last().map(|last| ("starting_after", last.id.clone())));
            let page: Page = self.get(&["refunds"], &query).await?;
            let more = page.has_more && !page.data.is_empty();
            all.extend(page.data);
            if !more {
                return Ok(all);
            }
        }
    }

    /// The key never changes, even if it is stuck on a 500: Stripe may yet finish that refund, and
    /// a second would pay the customer twice. After a day the key is free, and the list decides.
    pub(super) async fn ensure_refund(&self, refund: &Payment) -> Result<ProviderStatus, Outage> {
        let intent = refund.refunds.as_deref().unwrap_or_default();
        let made = match self.refunds(intent).await {
            // It was paid into an account that the merchant has left.
            Err(failure) if failure.is_missing() => return Ok(refused("resource_missing")),
            answer => answer?,
        };
        if let Some(made) = made.iter().find(|it| it.is(refund)) {
            return Ok(made.provider_status());
        }
        if let Some(reference) = &refund.reference {
            return Err(Outage(format!("Stripe no longer lists the refund {reference}")));
        }
        let Some(units) = amounts::to_units(refund.amount, refund.currency) else {
            return Ok(refused("invalid_amount"));
        };
        let form = [
            ("payment_intent", intent.into()),
            ("amount", units.to_string()),
            ("metadata[basalt_payment]", refund.id.to_string()),
        ];
        match self.post_once::<Refund>(&["refunds"], &format!("{}-refund", refund.id), &form).await
        {
            Ok(made) => Ok(made.provider_status()),
            Err(failure) => match failure.refusal() {
                Some(complaint) => Ok(refused(complaint.code.as_deref().unwrap_or("refused"))),
                None => Err(failure.into()),
            },
        }
    }
}
