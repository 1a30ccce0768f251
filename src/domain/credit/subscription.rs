//! A customer's subscription to a credit plan.

use serde::{Deserialize, Serialize};

use super::carryover::Carryover;
use super::plan::Plan;
use crate::domain::account::Account;
use crate::domain::calendar::{Cycle, Time};
use crate::domain::catalog::Catalog;
use crate::domain::charge::{Charge, Purpose};
use crate::domain::ids::{BundleId, CustomerId, PlanId, SubscriptionId};
use crate::domain::money::Amount;

/// What the next boundary will do in place of a plain renewal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PendingChange {
    Cancellation,
    Downgrade(PlanId),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Subscription {
    pub id: SubscriptionId,
    pub customer_id: CustomerId,
    pub plan_id: PlanId,
    pub cycle: Cycle,
    pub pending_change: Option<PendingChange>,
    /// The credit last included, against which credit counts as low.
    pub last_grant: Amount,
    /// May name a bundle that has since been deleted, which means off.
    pub auto_top_up_bundle_id: Option<BundleId>,
    pub auto_top_up_threshold: Amount,
    /// A top-up was declined, so none is tried until the next cycle or a new card.
    pub auto_top_up_resting: bool,
    pub started_at: Time,
    pub ended_at: Option<Time>,
}

/// The credit that a subscription has, and the part of it that open holds reserve.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Credits {
    pub cycle: Amount,
    #[serde(skip_serializing_if = "Amount::is_zero")]
    pub bundle: Amount,
    #[serde(skip_serializing_if = "Amount::is_zero")]
    pub held: Amount,
}

impl Credits {
    pub fn total(&self) -> Amount {
        self.cycle + self.bundle
    }
}

/// A subscription at one moment, with all that a caller is shown of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SubscriptionDetails {
    pub subscription: Subscription,
    pub plan: Plan,
    pub downgrade_to: Option<Plan>,
    pub credits: Credits,
    pub owed: Amount,
    pub past_due: bool,
}

impl Account {
    /// Those of the running subscription. An ended one's holds, and their credit, are left out.
    pub fn credits(&self, now: Time) -> Credits {
        let others = self.kept(Carryover::has_ended);
        Credits {
            cycle: self.balances.cycle - others.cycle,
            bundle: self.balances.bundle - others.bundle,
            held: self.held(now) - self.held_past_endings(now),
        }
    }

    /// Whether a renewal or an overage charge of a credit plan was declined and is still open.
    pub fn is_past_due(&self) -> bool {
        let of_a_credit_plan =
            |it: &Charge| matches!(it.purpose, Purpose::Renewal(_) | Purpose::Overage);
        self.charges.iter().any(|charge| charge.is_overdue() && of_a_credit_plan(charge))
    }

    /// How the running subscription stands.
    pub fn subscription_details(
        &self,
        catalog: &Catalog,
        now: Time,
    ) -> Option<SubscriptionDetails> {
        self.subscription.map(|subscription| self.details_of(subscription, catalog, now))
    }

    /// How one of this customer's subscriptions stands, running or ended.
    pub fn details_of(
        &self,
        mut subscription: Subscription,
        catalog: &Catalog,
        now: Time,
    ) -> SubscriptionDetails {
        subscription.auto_top_up_bundle_id =
            subscription.auto_top_up_bundle(catalog).map(|it| it.id);
        let is_running = subscription.ended_at.is_none();
        let own_charge = |it: &Charge| it.subscription_id == Some(subscription.id);
        SubscriptionDetails {
            subscription,
            plan: catalog.plan(subscription.plan_id).clone(),
            downgrade_to: match subscription.pending_change {
                Some(PendingChange::Downgrade(plan)) => Some(catalog.plan(plan).clone()),
                _ => None,
            },
            credits: if is_running { self.credits(now) } else { Credits::default() },
            owed: self.owed(subscription.id),
            past_due: match is_running {
                true => self.is_past_due(),
                false => self.charges.iter().any(|it| it.is_overdue() && own_charge(it)),
            },
        }
    }
}

impl Catalog {
    /// Whether this has every plan that `account` refers to, as one loaded after it always has.
    pub fn serves(&self, account: &Account) -> bool {
        let has_products =
            account.purchases.iter().all(|it| self.products.contains(it.product_id()));
        has_products
            && account.counters.carryovers.iter().all(|it| self.plans.contains_key(&it.plan_id))
            && account.subscription.is_none_or(|subscription| {
                let target = match subscription.pending_change {
                    Some(PendingChange::Downgrade(target)) => target,
                    _ => subscription.plan_id,
                };
                self.plans.contains_key(&subscription.plan_id) && self.plans.contains_key(&target)
            })
    }
}

#[doc(hidden)]
pub use self::SubscriptionDetails as Standing;
