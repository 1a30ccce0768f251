//! How much of a period's fee is unused, and the record of what a change of plan gave back.

use serde::{Deserialize, Serialize};

use super::allowance::{Allowance, Tally, UsageTerms};
use super::offer::Share;
use super::purchase::Purchase;
use crate::domain::calendar::Time;
use crate::domain::currency::Currency;
use crate::domain::money::Amount;

impl Purchase {
    /// What is unused of the running period's fee: the least that any of the plan's caps leaves and,
    /// with `now`, that the time does.
    pub(crate) fn unused_fee(&self, tally: &Tally, now: Option<Time>) -> Amount {
        let nearest = self.unused_fee_rounded(tally, now, Share::of);
        // Otherwise a customer could change plan every few minutes, and each time's use round to 0.
        match self.current_fee() - nearest < self.offer.currency.card_minimum() {
            true => self.unused_fee_rounded(tally, now, Share::of_rounded_down),
            false => nearest,
        }
    }

    fn unused_fee_rounded(
        &self,
        tally: &Tally,
        now: Option<Time>,
        round: fn(Share, i64) -> i64,
    ) -> Amount {
        let (terms, currency) = (self.terms(), self.offer.currency);
        let of_fee = |share| currency.amount(round(share, currency.minor(self.offer.fee)));
        let Allowance { included, cap } = terms.full_allowance();
        // Units that rolled over were paid for with an earlier period.
        let fresh_units = tally.units - self.span.map_or(0, |span| span.carried);
        let caps = [
            (included, fresh_units),
            (cap, fresh_units),
            (terms.max_usage(), tally.units),
            (terms.max_events(), tally.events),
        ];
        // The caps are a whole period's, and one that is cut short has paid for less.
        let cut_off = self.offer.fee - self.current_fee();
        let by_cap = |(cap, used): (Option<i64>, i64)| {
            Some(of_fee(Share::new(cap?.saturating_sub(used), cap?)).less(cut_off))
        };
        let by_time =
            self.span.zip(now).map(|(it, now)| of_fee(Share::of_cycle(&it.cycle, now, it.until)));
        caps.into_iter().filter_map(by_cap).chain(by_time).fold(self.current_fee(), Amount::min)
    }
}

/// The unused share that a change of plan gave back, or that was not asked of a dropped fee, in dollars,
/// and what it was worked out from.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct GivenBack {
    pub amount: Amount,
    pub fee: Amount,
    pub included: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_events: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cap: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_usage: Option<i64>,
    /// Of the fee, before the change.
    pub refunded: Amount,
}

impl GivenBack {
    /// How much too much it was, now that the period has `tally`.
    pub fn surplus(&self, terms: &UsageTerms, tally: &Tally) -> Amount {
        let left_of = |left: Option<i64>, whole| {
            Amount::cents(Share::new(left.unwrap_or(0), whole).of(Currency::USD.minor(self.fee)))
        };
        let by_units = left_of(terms.included_left(tally), self.included);
        let by_events = left_of(terms.events_left(tally), self.max_events.unwrap_or(0));
        let by_cap = left_of(terms.left_under_cap(tally), self.cap.unwrap_or(0));
        let by_all_usage =
            left_of(self.max_usage.map(|max| max - tally.units), self.max_usage.unwrap_or(0));
        let unused = by_units.min(by_events).min(by_cap).min(by_all_usage);
        self.amount.less(unused.less(self.refunded))
    }
}
