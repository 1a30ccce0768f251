//! Taking back what a charge bought, when its money has gone back.

use std::ops::Range;

use crate::domain::checkout::Order;
use crate::domain::credit::order::CreditOrder;
use crate::domain::credit::plan::Rollover;
use crate::domain::product::credits;
use crate::domain::product::order::ProductOrder;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// `returned` is the part of the charge that has just gone back, counted from its first refund.
    /// Takes back that share of its credit, as far as it is unspent. If the whole charge has now gone
    /// back, the plan that it paid for ends, with `reason`.
    pub(super) fn revoke(&mut self, at: ChargeIndex, returned: Range<Amount>, reason: &str) {
        let charge = self.account.charges[at].clone();
        // Money counts first against usage and a setup fee, which bought no credit.
        let other = charge.covers + charge.sum_of(LineKind::SetupFee);
        let part = returned.end.less(other).less(returned.start.less(other));
        let whole = charge.amount.less(other).max(part);
        let share =
            |credit: Amount| credit.scaled(part.picos(), whole.picos().max(1)).unwrap_or_default();

        let (bought, unspent) = (self.credit_bought(&charge), self.unspent_credit(&charge));
        let wallet = credits::to_dollars(credits::from_dollars(share(bought.wallet)));
        let taken = Balances {
            cycle: -share(bought.cycle).min(unspent.cycle),
            bundle: -share(bought.bundle).min(unspent.bundle),
            ..Balances::wallet(-wallet.min(unspent.wallet))
        };
        let before = self.account.free_credit().credit();
        self.post(charge.subscription_id, EntryKind::Adjustment, taken, Cause::Charge(charge.id));
        self.warn_of_low_wallet(taken.wallet);
        if returned.end >= charge.amount && pays_for_a_plan(&charge) {
            self.end_paid_for(&charge, reason);
        }
        if taken.credit().is_negative() {
            self.warn_of_low_credit(before);
        }
    }

    fn credit_bought(&self, charge: &Charge) -> Balances {
        match &charge.purpose {
            Purpose::Renewal(grant) => Balances::cycle(grant.amount - grant.lapsed),
            Purpose::AutoTopUp { credit } => Balances::bundle(*credit),
            Purpose::Recharge
            | Purpose::Checkout { order: Order::Product(ProductOrder::TopUp { .. }), .. } => {
                Balances::wallet(charge.amount)
            }
            Purpose::Checkout { order: Order::Credit(order), .. } => match order {
                CreditOrder::Bundle(bundle) => Balances::bundle(bundle.credit_amount),
                CreditOrder::TopUp { .. } => Balances::bundle(charge.amount),
                CreditOrder::Plan(id) => {
                    // The plan may have been edited since. Its grant is on record while it is the last.
                    let latest = self
                        .account
                        .subscription
                        .filter(|it| it.plan_id == *id && Some(it.cycle.start()) <= charge.paid_at);
                    let included = self.catalog.plans.get(id).map(|plan| plan.included_credit);
                    Balances::cycle(latest.map(|it| it.last_grant).or(included).unwrap_or_default())
                }
            },
            _ => Balances::default(),
        }
    }

    /// The balances that can still hold credit of `charge`, less what open holds count on.
    fn unspent_credit(&self, charge: &Charge) -> Balances {
        let wallet = Balances::wallet(self.account.balances.wallet);
        let own = self.account.subscription.filter(|it| Some(it.id) == charge.subscription_id);
        let Some(subscription) = own else { return wallet };
        let plan = self.catalog.plan(subscription.plan_id);
        let is_of_this_cycle = Some(subscription.cycle.start()) <= charge.paid_at;
        let lasting = |credit, rollover| match is_of_this_cycle || rollover == Rollover::Full {
            true => credit,
            false => Amount::ZERO,
        };
        let free = self.account.free_credit();
        let (on_cycle, on_bundle) =
            self.account.claimed(subscription.id, self.now).split_at(free.cycle);
        Balances {
            cycle: lasting(free.cycle - on_cycle, plan.rollover_type),
            bundle: lasting(free.bundle.less(on_bundle), plan.bundle_rollover_type),
            ..wallet
        }
    }
}

fn pays_for_a_plan(charge: &Charge) -> bool {
    matches!(
        charge.purpose,
        Purpose::Renewal(_)
            | Purpose::PurchaseFee(_)
            | Purpose::Checkout {
                order: Order::Credit(CreditOrder::Plan(_)) | Order::Product(ProductOrder::Deal(_)),
                ..
            }
    )
}
