//! Which payment provider serves a merchant, or a card.

use std::sync::Arc;

use sqlx::postgres::PgConnectOptions;

use super::{App, MerchantConfig};
use crate::domain::merchant::{Merchant, Mode, Sealed};
use crate::domain::payment::ProviderKind;
use crate::domain::refusal::Refusal;
use crate::payments::sandbox::{Books, Sandbox};
use crate::payments::stripe::{Gateway, Stripe};
use crate::payments::{Outage, Provider};
use crate::settings::Settings;
use crate::store::database;

const SANDBOX_CONNECTIONS: u32 = 4;

pub(super) struct Providers {
    /// A provider's work must not take the connections that calls are waiting for.
    sandbox: Arc<Books>,
    pub stripe: Gateway,
}

impl Providers {
    pub fn new(settings: &Settings, options: PgConnectOptions) -> anyhow::Result<Self> {
        Ok(Self {
            sandbox: Books::new(database::pool(options, SANDBOX_CONNECTIONS)),
            stripe: Gateway::new(&settings.stripe_api_url, settings.stripe_timeout)?,
        })
    }
}

/// The provider that takes this merchant's new cards.
pub fn for_new_cards(merchant: &Merchant) -> Result<ProviderKind, Refusal> {
    match (&merchant.stripe, merchant.mode) {
        (Some(_), _) => Ok(ProviderKind::Stripe),
        (None, Mode::Sandbox) => Ok(ProviderKind::Sandbox),
        (None, Mode::Live) => Err(no_stripe_keys()),
    }
}

pub(super) fn no_stripe_keys() -> Refusal {
    Refusal::conflict("stripe_not_configured", "This merchant has no Stripe keys yet")
}

impl App {
    /// A card is always charged and refunded at the provider that saved it.
    pub fn provider(
        &self,
        config: &MerchantConfig,
        kind: ProviderKind,
    ) -> Result<Box<dyn Provider>, Outage> {
        match kind {
            ProviderKind::Sandbox => Ok(Box::new(Sandbox {
                books: self.providers.sandbox.clone(),
                merchant: config.merchant.id,
                now: config.now(),
            })),
            ProviderKind::Stripe => Ok(Box::new(self.stripe(&config.merchant)?)),
        }
    }

    pub(super) fn stripe(&self, merchant: &Merchant) -> Result<Stripe, Outage> {
        let keys = merchant.stripe.as_ref();
        let keys = keys.ok_or_else(|| Outage("the merchant has no Stripe keys".into()))?;
        self.providers.stripe.account(merchant.id, self.unseal(merchant, &keys.secret_key)?)
    }

    pub(super) fn unseal(&self, merchant: &Merchant, secret: &Sealed) -> Result<String, Outage> {
        let opened = self.vault.open(merchant.id, secret).and_then(|it| String::from_utf8(it).ok());
        opened.ok_or_else(|| Outage("the merchant's Stripe keys do not open".into()))
    }
}
