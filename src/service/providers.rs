//! Which payment provider serves a merchant, or a card.

use sqlx::PgPool;
use sqlx::postgres::PgConnectOptions;

use super::{App, Setup};
use crate::domain::merchant::{Merchant, Mode};
use crate::domain::payment::ProviderKind;
use crate::domain::refusal::Refusal;
use crate::payments::sandbox::Sandbox;
use crate::payments::{Outage, Provider};
use crate::settings::Settings;
use crate::store::database;

const SANDBOX_CONNECTIONS: u32 = 4;

pub(super) struct Providers {
    /// A provider's work must not take the connections that calls are waiting for.
    sandbox_pool: PgPool,
}

impl Providers {
    pub fn new(_: &Settings, options: PgConnectOptions) -> anyhow::Result<Self> {
        Ok(Self { sandbox_pool: database::pool(options, SANDBOX_CONNECTIONS) })
    }
}

/// The provider that takes this merchant's new cards.
pub fn for_new_cards(merchant: &Merchant) -> Result<ProviderKind, Refusal> {
    match (&merchant.stripe, merchant.mode) {
        (Some(_), _) => Ok(ProviderKind::Stripe),
        (None, Mode::Sandbox) => Ok(ProviderKind::Sandbox),
        (None, Mode::Live) => {
            Err(Refusal::conflict("stripe_not_configured", "This merchant has no Stripe keys yet"))
        }
    }
}

impl App {
    /// A card is always charged and refunded at the provider that saved it.
    pub fn provider(&self, setup: &Setup, kind: ProviderKind) -> Result<Box<dyn Provider>, Outage> {
        match kind {
            ProviderKind::Sandbox => Ok(Box::new(Sandbox {
                pool: self.providers.sandbox_pool.clone(),
                merchant: setup.merchant.id,
                now: setup.now(),
            })),
            ProviderKind::Stripe => Err(Outage("the merchant has no Stripe keys".into())),
        }
    }
}
