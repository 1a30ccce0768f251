//! The answer to a limits check, and a purchase's room for more units.

use std::sync::Arc;

use super::allowance::{Tally, UsageTerms, tighter};
use super::credits;
use super::listing::Listing;
use super::plan::ProductPlan;
use super::purchase::Purchase;
use crate::domain::credit::usage::MAX_OWED;
use crate::domain::money::Amount;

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
pub(crate) struct Room {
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
            events == Some(0) || terms.excess(tally.units.saturating_add(units)).cost > MAX_OWED;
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

    pub fn denial(&self, units: i64) -> Option<Denial> {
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
