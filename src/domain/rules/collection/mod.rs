//! Getting paid: charges, their attempts and retries, refunds and disputes.

mod attempts;
mod card;
mod charges;
mod fees;
pub(super) mod price;
mod refunds;
