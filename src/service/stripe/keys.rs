//! Setting a merchant's Stripe keys.

use crate::domain::merchant::{Merchant, Mode, StripeAccount};
use crate::domain::refusal::{Issues, Refusal};
use crate::payments::Outage;
use crate::service::{Result, Tenant, merchants};
use crate::store::{payments, stripe};

/// Holds secrets, so it has no `Debug`.
pub struct Keys {
    pub secret_key: String,
    pub publishable_key: String,
    /// Without one, the one that is stored stays.
    pub webhook_secret: Option<String>,
    /// The keys may belong to an account that lacks the cards saved so far.
    pub switch_account: bool,
}

impl Keys {
    fn check(&self, mode: Mode) -> std::result::Result<(), Refusal> {
        let (kind, whose) = match mode {
            Mode::Sandbox => ("test", "a sandbox"),
            Mode::Live => ("live", "a live merchant"),
        };
        let has_form = |key: &str, prefix: &str| {
            let is_plain = |rest: &str| rest.bytes().all(|byte| byte.is_ascii_graphic());
            key.strip_prefix(prefix).is_some_and(|rest| !rest.is_empty() && is_plain(rest))
        };
        let [secret, restricted, public] = ["sk", "rk", "pk"].map(|it| format!("{it}_{kind}_"));
        let mut issues = Issues::default();
        issues.require(
            has_form(&self.secret_key, &secret) || has_form(&self.secret_key, &restricted),
            "secret_key",
            &format!("must be a {kind} key for {whose}: {secret}… or {restricted}…"),
        );
        issues.require(
            has_form(&self.publishable_key, &public),
            "publishable_key",
            &format!("must be a {kind} key for {whose}: {public}…"),
        );
        issues.require(
            self.webhook_secret.as_ref().is_none_or(|it| has_form(it, "whsec_")),
            "webhook_secret",
            "must be an endpoint's signing secret: whsec_…",
        );
        issues.finish()
    }
}

pub async fn set(tenant: &Tenant, keys: &Keys) -> Result<Merchant> {
    keys.check(tenant.config().await?.merchant.mode)?;
    check_with_stripe(tenant, keys).await?;
    let seal = |secret: &String| tenant.app.vault.seal(tenant.id, secret.as_bytes());
    let merchant = merchants::update(tenant, |merchant| {
        let stored = merchant.stripe.take().and_then(|it| it.webhook_secret);
        merchant.stripe = Some(StripeAccount {
            publishable_key: keys.publishable_key.clone(),
            secret_key: seal(&keys.secret_key),
            webhook_secret: keys.webhook_secret.as_ref().map(seal).or(stored),
        });
    })
    .await?;
    // Payments may have been waiting for a key that works.
    payments::wake_all(&mut *tenant.connection().await?, tenant.id).await?;
    tenant.app.work_waiting.notify_one();
    Ok(merchant)
}

async fn check_with_stripe(tenant: &Tenant, keys: &Keys) -> Result<()> {
    let account = tenant.app.providers.stripe.account(tenant.id, keys.secret_key.clone())?;
    match account.check_key().await {
        Err(failure) if failure.is_bad_key() => {
            let cause = "was refused by Stripe: it is not valid, or may not read customers";
            return Err(Refusal::invalid("secret_key", cause).into());
        }
        answer => answer.map_err(Outage::from)?,
    }
    // With another account's key every renewal would be declined, and subscriptions would end.
    let owner = stripe::known_customer(&mut *tenant.connection().await?, tenant.id).await?;
    if let Some(owner) = owner.filter(|_| !keys.switch_account)
        && !account.knows_customer(&owner).await.map_err(Outage::from)?
    {
        let message = "This key's Stripe account does not have the cards that customers have \
                       saved; send switch_account: true to use it all the same";
        return Err(Refusal::conflict("another_stripe_account", message).at("secret_key").into());
    }
    Ok(())
}
