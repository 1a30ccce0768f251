//! The limits check. Merchants ask on every call, so it is answered in groups.

use std::sync::Arc;

use super::{Ruled, capacity, sales};
use crate::domain::calendar::Time;
use crate::domain::checkout::{CHECKOUT_LIFETIME, Order};
use crate::domain::decision::Decision;
use crate::domain::product::limits::{Denial, Verdict};
use crate::domain::product::listing::Listing;
use crate::domain::product::order::{Menu, ProductOrder};
use crate::service::checkouts::Session;
use crate::service::lanes::Command;
use crate::service::{Error, Result, Tenant};

#[derive(Debug, Clone)]
pub struct Question {
    /// Any of the customer's three ids.
    pub customer: String,
    pub product_ref: String,
    pub units: i64,
    pub tool: Option<String>,
}

#[derive(Debug, Clone)]
pub struct Checked {
    pub verdict: Verdict,
    pub listing: Arc<Listing>,
    pub now: Time,
}

struct Check {
    question: Arc<Question>,
    /// Limited capacity has been asked for already.
    placed: bool,
}

impl Command for Check {
    type Answer = Checked;
    const MOSTLY_READS: bool = true;

    fn customer(&self) -> &str {
        &self.question.customer
    }

    fn run(&self, decision: &mut Decision<'_>) -> Ruled<Checked> {
        let Question { product_ref, units, tool, .. } = &*self.question;
        let listing = decision.catalog().products.find_any(product_ref)?;
        if !self.placed {
            capacity::require_enrolled(decision, listing)?;
        }
        let verdict = decision.check_limits(listing, *units, tool.as_deref())?;
        Ok(Checked { verdict, listing: listing.clone(), now: decision.now() })
    }
}

pub async fn check(tenant: &Tenant, question: &Arc<Question>) -> Result<Checked> {
    match tenant.submit(Check { question: question.clone(), placed: false }).await {
        Err(Error::Refused(refusal)) if refusal.code == capacity::NOT_ENROLLED => {
            Box::pin(capacity::enrol(tenant, &question.customer, &question.product_ref)).await?;
            tenant.submit(Check { question: question.clone(), placed: true }).await
        }
        answer => answer,
    }
}

/// A checkout that would lift a denial: for credits, for what is overdue, or for a plan.
///
/// A customer who is denied tends to be denied again and again, so an open one is used if there is
/// still time to complete it.
pub async fn checkout_for_denial(
    tenant: &Tenant,
    customer: &str,
    checked: &Checked,
) -> Result<Option<Session>> {
    let order = match checked.verdict.denial {
        None | Some(Denial::UnknownTool) => return Ok(None),
        Some(Denial::PastDue) => Order::Overdue,
        Some(Denial::InsufficientCredits) => {
            Order::Product(ProductOrder::TopUp { amount: None, recharge: None })
        }
        Some(_) => {
            Order::Product(ProductOrder::Menu(Menu::of(&checked.listing, None, checked.now)))
        }
    };
    let lasts_until = checked.now + CHECKOUT_LIFETIME / 2;
    sales::reuse_or_open(tenant, customer, &order, lasts_until).await.map(Some)
}

#[doc(hidden)]
pub use self::checkout_for_denial as remedy;
