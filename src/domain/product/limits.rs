//! The limits check: which purchase would take some units, and whether it has room for them.

use std::sync::Arc;

use super::allowance::{Tally, UsageTerms, tighter};
use super::change::Move;
use super::credits;
use super::listing::{Listing, Listings};
use super::mcp::ToolAccess;
use super::offer::Offer;
use super::plan::ProductPlan;
use super::purchase::{Purchase, PurchaseStatus};
use crate::domain::credit::usage::MOST_OWED;
use crate::domain::decision::Decision;
use crate::domain::ids::ProductPlanId;
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

crate::words! {
    /// Why a customer may not go on, or why units were not billed.
    #[schema(as = SdkDenialReason)]
    pub enum Denial {
        NoPurchase = "no_active_purchase",
        Suspended = "purchase_suspended",
        LimitReached = "limit_reached",
        InsufficientCredits = "insufficient_credits",
        PastDue = "payment_past_due",
        /// None of the customer's plans opens the tool.
        ToolNotInPlan = "tool_not_in_plan",
        UnknownTool = "unknown_tool",
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Verdict {
    pub denial: Option<Denial>,
    /// The units left under the tightest cap, if there is one.
    pub remaining: Option<i64>,
    /// The purchase that would take the units, or the first that could not.
    pub purchase: Option<Arc<Purchase>>,
    /// The wallet.
    pub credits: i64,
}

/// What a purchase has left under each kind of cap that it has.
#[derive(Debug, Clone, Copy)]
pub(super) struct Room {
    /// Under the plan's caps on units; 0 when it allows no more events.
    pub units: Option<i64>,
    pub events: Option<i64>,
    /// The whole units that the wallet buys.
    pub wallet: Option<i64>,
    /// While past due, the units that would not be billed.
    pub unbilled: Option<i64>,
}

impl Room {
    /// `units` matter only where they would take what is owed past all bounds.
    pub fn new(terms: &UsageTerms, tally: &Tally, wallet: Amount, units: i64) -> Self {
        let events = terms.events_left(tally);
        let is_shut =
            events == Some(0) || terms.excess(tally.units.saturating_add(units)).cost > MOST_OWED;
        Self {
            units: if is_shut { Some(0) } else { terms.units_left(tally) },
            events,
            wallet: terms.wallet_rate.map(|rate| credits::from_dollars(wallet) / rate),
            unbilled: None,
        }
    }

    /// The first of `candidates` that has room for `units`; or else the first with any room; or
    /// else the first.
    pub fn best<T: Copy>(candidates: &[T], units: i64, room: impl Fn(T) -> Self) -> Option<T> {
        let first = |has: &dyn Fn(Self) -> bool| candidates.iter().find(|it| has(room(**it)));
        let fitting = first(&|room| room.denial(units).is_none());
        let partly = || first(&|room| room.billable() != Some(0));
        fitting.or_else(partly).or(candidates.first()).copied()
    }

    fn denial(&self, units: i64) -> Option<Denial> {
        let lacks = |left: Option<i64>| left.is_some_and(|left| left < units);
        if lacks(self.units) || self.events == Some(0) {
            Some(Denial::LimitReached)
        } else if lacks(self.unbilled) {
            Some(Denial::PastDue)
        } else {
            lacks(self.wallet).then_some(Denial::InsufficientCredits)
        }
    }

    /// The units that would be counted and billed if they were reported.
    pub fn billable(&self) -> Option<i64> {
        tighter(self.units, self.wallet)
    }
}

impl Purchase {
    /// Usage goes to purchases in this order: paid, one-time, free.
    pub fn rank(&self) -> u8 {
        match self.terms() {
            terms if terms.is_one_time() => 1,
            terms if terms.requires_payment() => 0,
            _ => 2,
        }
    }
}

impl Listing {
    /// The default plan, if customers are put on it without being asked.
    pub fn free_default(&self) -> Option<&ProductPlan> {
        self.default_plan().filter(|plan| !plan.terms.requires_payment())
    }
}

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

    pub(super) fn room(&self, at: usize, units: i64) -> Room {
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
    ) -> Option<usize> {
        let mut serving = self.serving(listing, plans);
        if let Some(at) = serving.iter().find(|at| self.room(**at, units).denial(units).is_none()) {
            return Some(*at);
        }
        // A scarce place needs a transaction of its own, in which the service has enrolled them.
        if listing.free_default().is_some_and(|plan| !plan.is_scarce()) && self.enrol(listing) {
            serving = self.serving(listing, plans);
        }
        Room::best(&serving, units, |at| self.room(at, units))
    }

    /// The purchases that give access, in the order that usage goes to them.
    pub(super) fn serving(&self, listing: &Listing, plans: Option<&[ProductPlanId]>) -> Vec<usize> {
        let serves = |it: &Purchase| {
            it.product_id() == listing.product.id
                && it.is_running()
                && it.status != PurchaseStatus::Suspended
                && plans.is_none_or(|plans| plans.contains(&it.offer.item.plan_id))
        };
        let mut serving: Vec<_> =
            (0..self.account.purchases.len()).filter(|at| serves(self.purchase(*at))).collect();
        serving.sort_by_key(|at| self.purchase(*at).rank());
        serving
    }

    /// Puts a customer with no purchase running on the product's free default plan, if they may
    /// have it.
    pub fn enrol(&mut self, listing: &Listing) -> bool {
        let Some(offer) = self.enrolment(listing) else { return false };
        self.claim_place(&offer);
        let at = self.start_purchase(&offer, None);
        self.announce_start(at, false);
        true
    }

    /// Whether the customer would be enrolled, but for the default plan's places being scarce.
    pub fn awaits_place(&self, listing: &Listing) -> bool {
        listing.free_default().is_some_and(ProductPlan::is_scarce)
            && self.enrolment(listing).is_some()
    }

    fn enrolment(&self, listing: &Listing) -> Option<Offer> {
        let plan = listing.free_default()?;
        let has_had_it =
            self.history(plan.id).is_some_and(|it| it.expired || plan.terms.is_one_time());
        if has_had_it || self.main_purchase(listing.product.id).is_some() {
            return None;
        }
        plan.snapshot().plain_offer().ok().filter(|offer| self.move_to(offer) == Ok(Move::Start))
    }
}
