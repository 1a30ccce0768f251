//! Getting paid: charges, their attempts and retries, refunds and disputes.

mod attempts;
mod card;
mod charges;
mod disputes;
mod fees;
pub(super) mod price;
mod refunds;
mod revoking;
