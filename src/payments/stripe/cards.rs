//! Customers and their cards. A card goes from the browser to Stripe, by way of a SetupIntent.

use serde::Deserialize;
use serde::de::IgnoredAny;
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::client::{Complaint, Created, Failure, Metadata, Stripe};
use crate::domain::customer::Customer;
use crate::domain::payment::{Card, ProviderKind};
use crate::domain::refusal::Refusal;
use crate::payments::Outage;

#[derive(Deserialize)]
struct SetupIntent {
    status: String,
    client_secret: String,
    customer: Option<String>,
    payment_method: Option<String>,
    metadata: Metadata,
    last_setup_error: Option<Complaint>,
}

#[derive(Deserialize)]
struct PaymentMethod {
    customer: Option<String>,
    card: Details,
}

#[derive(Deserialize)]
struct Details {
    brand: String,
    last4: String,
    exp_month: u32,
    exp_year: u32,
}

fn is_setup_intent(id: &str) -> bool {
    let is_plain = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    id.starts_with("seti_") && id.len() <= 255 && is_plain
}

impl Stripe {
    /// The cheapest call that needs a working key.
    pub async fn check_key(&self) -> Result<(), Failure> {
        self.get::<IgnoredAny>(&["customers"], &[("limit", "1".into())]).await.map(drop)
    }

    /// Whether this account has, or once had, that customer.
    pub async fn knows_customer(&self, owner: &str) -> Result<bool, Failure> {
        match self.get::<IgnoredAny>(&["customers", owner], &[]).await {
            Err(failure) if failure.is_missing() => Ok(false),
            answer => answer.map(|_| true),
        }
    }

    /// Gives the secret with which a browser saves a card for `customer`.
    pub async fn start_card_setup(&self, customer: &Customer) -> Result<String, Outage> {
        let known = customer.card.as_ref().and_then(|card| card.owner.as_deref());
        if let Some(owner) = known {
            match self.create_setup_intent(customer, owner).await {
                // They were deleted in Stripe's dashboard.
                Err(failure) if failure.is_missing() => {}
                answer => return Ok(answer?),
            }
        }
        let owner = self.create_customer(customer, known).await?;
        Ok(self.create_setup_intent(customer, &owner).await?)
    }

    async fn create_customer(
        &self,
        customer: &Customer,
        replaces: Option<&str>,
    ) -> Result<String, Failure> {
        let mut form = vec![
            ("metadata[basalt_merchant]", self.merchant.to_string()),
            ("metadata[basalt_customer]", customer.id.to_string()),
        ];
        let bare = form.len();
        form.extend(customer.email.clone().map(|email| ("email", email)));
        form.extend(customer.name.clone().map(|name| ("name", name)));
        // The key follows the form, so that a second try at a checkout gets the same customer.
        let create = async |form: &[(&str, String)]| {
            let key = hex::encode(Sha256::digest(format!("{form:?}{replaces:?}")));
            self.post::<Created>(&["customers"], &key, form).await.map(|it| it.id)
        };
        match create(&form).await {
            // Stripe is stricter about names and addresses, which must not keep anyone from paying.
            Err(failure) if failure.refusal().is_some() => create(&form[..bare]).await,
            answer => answer,
        }
    }

    async fn create_setup_intent(
        &self,
        customer: &Customer,
        owner: &str,
    ) -> Result<String, Failure> {
        let form = [
            ("customer", owner.into()),
            ("usage", "off_session".into()),
            ("payment_method_types[0]", "card".into()),
            ("metadata[basalt_merchant]", self.merchant.to_string()),
            ("metadata[basalt_customer]", customer.id.to_string()),
        ];
        let key = Uuid::new_v4().to_string();
        let intent: SetupIntent = self.post_once(&["setup_intents"], &key, &form).await?;
        Ok(intent.client_secret)
    }

    /// A browser may send any id, so the intent has to bear the mark that only the secret key can
    /// give it: this merchant's, and this customer's.
    pub(super) async fn finish_card_setup(
        &self,
        customer: &Customer,
        id: &str,
    ) -> Result<Result<Card, Refusal>, Outage> {
        let foreign = || Refusal::invalid("setup_intent", "was not started for this customer");
        if !is_setup_intent(id) {
            return Ok(Err(foreign()));
        }
        let intent: SetupIntent = match self.get(&["setup_intents", id], &[]).await {
            Err(failure) if failure.is_missing() => return Ok(Err(foreign())),
            answer => answer?,
        };
        let marks = intent.metadata.unwrap_or_default();
        if marks.get("basalt_merchant") != Some(&self.merchant.to_string())
            || marks.get("basalt_customer") != Some(&customer.id.to_string())
        {
            return Ok(Err(foreign()));
        }
        let Some(token) = intent.payment_method.filter(|_| intent.status == "succeeded") else {
            let failed = intent.last_setup_error.is_some() || intent.status == "canceled";
            return Ok(Err(match failed {
                true => Refusal::money("card_declined", "The card was declined"),
                false => Refusal::money("card_required", "The card has not been saved yet"),
            }));
        };
        let method: PaymentMethod = self.get(&["payment_methods", &token], &[]).await?;
        let Details { brand, last4, exp_month, exp_year } = method.card;
        let (provider, owner) = (ProviderKind::Stripe, intent.customer);
        Ok(Ok(Card { provider, token, owner, brand, last4, exp_month, exp_year }))
    }

    /// Whether a card has been taken from its customer, which is for good.
    pub(super) async fn is_removed(&self, card: &Card) -> Result<bool, Failure> {
        let method: PaymentMethod = self.get(&["payment_methods", &card.token], &[]).await?;
        Ok(method.customer != card.owner)
    }
}
