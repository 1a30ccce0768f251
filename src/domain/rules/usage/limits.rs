//! The limits check: which purchase would take some units, and whether it has room for them.

use crate::domain::ids::ProductPlanId;
use crate::domain::product::allowance::tighter;
use crate::domain::product::credits;
use crate::domain::product::limits::{Denial, Room, Verdict};
use crate::domain::product::listing::{Listing, Listings};
use crate::domain::product::mcp::ToolAccess;
use crate::domain::product::purchase::{Purchase, PurchaseStatus};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Spends nothing, but may enrol the customer in the default plan or start an auto-recharge.
    pub fn check_limits(
        &mut self,
        listing: &Listing,
        units: i64,
        tool: Option<&str>,
    ) -> Result<Verdict, Refusal> {
        self.require_served(listing)?;
        let credits = credits::from_dollars(self.account.balances.wallet);
        let denied =
            |why, purchase| Verdict { denial: Some(why), remaining: Some(0), purchase, credits };
        let mcp = listing.product.mcp.as_ref();
        let plans = match tool.map(|name| Some(&mcp?.tool(name)?.access)) {
            Some(None) => return Ok(denied(Denial::UnknownTool, None)),
            Some(Some(ToolAccess::Everyone)) => {
                return Ok(Verdict { denial: None, remaining: None, purchase: None, credits });
            }
            Some(Some(ToolAccess::Plans(plans))) => Some(plans.as_slice()),
            Some(Some(ToolAccess::General)) | None => None,
        };
        let Some(at) = self.route(listing, units, plans) else {
            let main = self.main_purchase(listing.product.id).map(|at| self.purchase(at).clone());
            let why = match &main {
                Some(it) if it.status == PurchaseStatus::Suspended => Denial::Suspended,
                _ if self.account.is_past_due_on(listing.product.id) => Denial::PastDue,
                _ if plans.is_some() => Denial::ToolNotInPlan,
                _ => Denial::NoPurchase,
            };
            return Ok(denied(why, main));
        };
        let room = self.room(at, units);
        let denial = room.denial(units);
        if denial == Some(Denial::InsufficientCredits) {
            self.recharge_if_it_covers(at, units);
        }
        Ok(Verdict {
            denial,
            remaining: tighter(tighter(room.billable(), room.events), room.unbilled),
            purchase: Some(self.purchase(at).clone()),
            credits,
        })
    }

    /// A deleted product is there only for those whose purchases it still serves.
    pub(super) fn require_served(&self, listing: &Listing) -> Result<(), Refusal> {
        let serves =
            || self.account.running_purchases().any(|it| it.product_id() == listing.product.id);
        if listing.product.deleted_at.is_none() || serves() {
            Ok(())
        } else {
            Err(Listings::not_found())
        }
    }

    pub(super) fn room(&self, at: PurchaseIndex, units: i64) -> Room {
        let purchase = self.purchase(at);
        let (terms, tally) = (purchase.usage_terms(), self.account.tally(purchase.id));
        let past_due = terms.charges_for_units() && purchase.status == PurchaseStatus::PastDue;
        Room {
            unbilled: if past_due { terms.included_left(&tally) } else { None },
            ..Room::new(&terms, &tally, self.account.balances.wallet, units)
        }
    }

    /// The purchase, of one of `plans` if they are given, with the [best](Room::best) room for
    /// `units`. The default plan is joined when it is needed.
    pub(super) fn route(
        &mut self,
        listing: &Listing,
        units: i64,
        plans: Option<&[ProductPlanId]>,
    ) -> Option<PurchaseIndex> {
        let mut serving = self.serving(listing, plans);
        if let Some(at) = serving.iter().find(|at| self.room(**at, units).denial(units).is_none()) {
            return Some(*at);
        }
        // A plan of limited capacity needs its own transaction, in which the service has enrolled them.
        if listing.free_default().is_some_and(|plan| !plan.has_capacity_limit())
            && self.enrol(listing)
        {
            serving = self.serving(listing, plans);
        }
        Room::best(&serving, units, |at| self.room(at, units))
    }

    /// The purchases that give access, in the order that usage goes to them.
    pub(super) fn serving(
        &self,
        listing: &Listing,
        plans: Option<&[ProductPlanId]>,
    ) -> Vec<PurchaseIndex> {
        let serves = |it: &Purchase| {
            it.product_id() == listing.product.id
                && it.is_running()
                && it.status != PurchaseStatus::Suspended
                && plans.is_none_or(|plans| plans.contains(&it.offer.item.plan_id))
        };
        let mut serving: Vec<_> =
            self.account.purchase_indexes().filter(|at| serves(self.purchase(*at))).collect();
        serving.sort_by_key(|at| self.purchase(*at).rank());
        serving
    }
}
