//! Finding the records that a decision works on.

use std::sync::Arc;

use crate::domain::credit::subscription::{Subscription, SubscriptionDetails};
use crate::domain::ids::{ProductId, ProductPlanId};
use crate::domain::product::profile::{PlanHistory, ProductProfile};
use crate::domain::product::purchase::{Purchase, PurchaseDetails};
use crate::domain::rules::prelude::*;

const NO_SUBSCRIPTION: &str = "no_active_subscription";

const HAS_NONE: &str = "The customer has no running subscription";

impl Decision<'_> {
    pub fn subscription_details(&self) -> Option<SubscriptionDetails> {
        self.account.subscription_details(self.catalog, self.now)
    }

    pub(super) fn is_running(&self, subscription: Option<SubscriptionId>) -> bool {
        self.account.subscription.is_some_and(|running| Some(running.id) == subscription)
    }

    /// The running subscription. Having none is a 409.
    pub(super) fn running(&self) -> Result<Subscription, Refusal> {
        self.account.subscription.ok_or_else(|| Refusal::conflict(NO_SUBSCRIPTION, HAS_NONE))
    }

    /// The running subscription, for usage. Having none is a 402 here.
    pub(super) fn paying(&self) -> Result<Subscription, Refusal> {
        self.account.subscription.ok_or_else(|| Refusal::money(NO_SUBSCRIPTION, HAS_NONE))
    }

    pub(super) fn update_subscription(&mut self, update: impl FnOnce(&mut Subscription)) {
        self.account.subscription.as_mut().map(update);
    }

    pub(super) fn profile_mut(&mut self) -> &mut ProductProfile {
        Arc::make_mut(&mut self.account.buyer)
    }

    pub(super) fn history(&self, plan: ProductPlanId) -> Option<&PlanHistory> {
        self.account.buyer.plans.get(&plan)
    }

    pub(super) fn history_mut(&mut self, plan: ProductPlanId) -> &mut PlanHistory {
        self.profile_mut().plans.entry(plan).or_default()
    }

    /// The oldest running purchase for which `is_wanted` holds.
    pub(super) fn find_purchase(
        &self,
        is_wanted: impl Fn(&Purchase) -> bool,
    ) -> Option<PurchaseIndex> {
        self.account
            .purchases
            .iter()
            .position(|it| it.is_running() && is_wanted(it))
            .map(PurchaseIndex)
    }

    /// The customer's one running purchase of a product that is not one-time.
    pub(super) fn main_purchase(&self, product: ProductId) -> Option<PurchaseIndex> {
        self.find_purchase(|it| it.product_id() == product && !it.terms().is_one_time())
    }

    pub(super) fn running_purchase(&self, id: Option<SubscriptionId>) -> Option<PurchaseIndex> {
        self.find_purchase(|it| Some(it.id) == id)
    }

    pub(super) fn purchase(&self, at: PurchaseIndex) -> &Arc<Purchase> {
        &self.account.purchases[at]
    }

    pub(super) fn purchase_mut(&mut self, at: PurchaseIndex) -> &mut Purchase {
        Arc::make_mut(&mut self.account.purchases[at])
    }

    pub(super) fn purchase_details(&self, at: PurchaseIndex) -> PurchaseDetails {
        self.account.purchase_details(self.purchase(at), self.catalog)
    }
}
