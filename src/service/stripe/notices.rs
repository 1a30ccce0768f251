//! Acting on Stripe's webhooks.
//!
//! Each step brings basalt's books in line with what Stripe says now, so a notice can come any
//! number of times. An error makes Stripe send it again.

use crate::domain::charge::Charge;
use crate::domain::payment::{Outcome, Payment, PaymentStatus};
use crate::domain::refusal::Refusal;
use crate::payments::stripe::Refund;
use crate::payments::stripe::notice::{self, Notice, Topic};
use crate::payments::{Outage, ProviderStatus};
use crate::service::{Result, Tenant, charges, payments, real_time, retrying};
use crate::store::{self, stripe};

pub async fn receive(tenant: &Tenant, signature: &str, body: &[u8]) -> Result<()> {
    let merchant = &tenant.config().await?.merchant;
    let sealed = merchant.stripe.as_ref().and_then(|keys| keys.webhook_secret.as_ref());
    let secret = sealed.map(|sealed| tenant.app.unseal(merchant, sealed)).transpose()?;
    if !secret.is_some_and(|secret| notice::is_signed(signature, body, &secret, real_time())) {
        let cause = "is not a recent signature by this merchant's webhook_secret";
        return Err(Refusal::invalid("Stripe-Signature", cause).into());
    }
    let event = serde_json::from_slice(body).map_err(|_| Refusal::invalid("", "must be JSON"))?;
    let Some(Notice { topic, intent }) = Notice::read(&event) else { return Ok(()) };
    // The account may serve other merchants too, and other software.
    let attempt = stripe::attempt(&mut *tenant.connection().await?, tenant.id, &intent).await?;
    let Some(attempt) = attempt else { return Ok(()) };
    if attempt.status == PaymentStatus::Pending {
        store::payments::wake(&mut *tenant.connection().await?, tenant.id, attempt.id).await?;
        tenant.app.work_waiting.notify_one();
    }
    if topic == Topic::Payment || !was_paid(tenant, &attempt).await? {
        return Ok(());
    }
    let charge = charges::get(tenant, &attempt.charge_id.to_string()).await?;
    if topic == Topic::Dispute {
        let dispute = tenant.app.stripe(merchant)?.dispute_of(&event, &intent).await;
        let Some(status) = dispute.status() else { return Ok(()) };
        let (amount, reference) = (dispute.amount(charge.currency), dispute.id.as_deref());
        return charges::decide(tenant, &charge, |it| {
            it.update_dispute(charge.id, status, amount, reference)
        })
        .await;
    }
    let made = tenant.app.stripe(merchant)?.refunds(&intent).await.map_err(Outage::from)?;
    retrying(|| match_refunds(tenant, &charge, &made)).await
}

/// A refund or a dispute can be heard of before the payment that it is about.
async fn was_paid(tenant: &Tenant, attempt: &Payment) -> Result<bool> {
    if attempt.status != PaymentStatus::Pending {
        return Ok(attempt.status == PaymentStatus::Succeeded);
    }
    match payments::see_through(tenant, attempt.id).await? {
        ProviderStatus::Ended(outcome) => Ok(outcome == Outcome::Succeeded),
        _ => Err(Outage("the payment has not ended yet".into()).into()),
    }
}

/// Frees the refunds that have failed, and takes in those that were made in Stripe's dashboard.
async fn match_refunds(tenant: &Tenant, charge: &Charge, made: &[Refund]) -> Result<()> {
    let mut work = charges::lock(tenant, charge).await?;
    let booked = store::payments::refunds_of(work.connection(), tenant.id, charge.id).await?;
    let (mut failed, mut unknown) = (Vec::new(), Vec::new());
    for refund in made {
        let ours = booked.iter().find(|it| refund.is(it) && it.status != PaymentStatus::Failed);
        match (ours, refund.failure()) {
            (Some(ours), Some(code)) => {
                store::payments::fail_refund(work.connection(), tenant.id, ours.id, code).await?;
                failed.push((ours, Outcome::Failed { code: code.into() }));
            }
            (None, None) => unknown.push(refund),
            _ => {}
        }
    }
    let (all_fit, _) = work.decide(charge.customer_id, |decision| {
        for (refund, outcome) in &failed {
            decision.settle_refund(refund, outcome);
        }
        let mut unknown = unknown.iter();
        Ok(unknown.all(|it| decision.adopt_refund(charge.id, it.amount(charge.currency), &it.id)))
    })?;
    work.commit().await?;
    match all_fit {
        true => Ok(()),
        // One of basalt's own claims the same money, until Stripe has refused it.
        false => Err(Outage("another refund of this charge has to end first".into()).into()),
    }
}
