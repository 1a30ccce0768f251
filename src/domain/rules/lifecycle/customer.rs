//! The start and the end of a customer's record.

use std::sync::Arc;

use crate::domain::customer::{Customer, CustomerEdit, CustomerStatus};
use crate::domain::payment::Card;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    fn customer_mut(&mut self) -> &mut Customer {
        Arc::make_mut(&mut self.account.customer)
    }

    /// Checks that `key`, which led to this account, still names it.
    pub fn require_named(&self, key: &str) -> Result<(), Refusal> {
        if self.account.customer.answers_to(key) { Ok(()) } else { Err(Customer::not_found()) }
    }

    /// Makes a provisional customer visible.
    pub fn welcome_customer(&mut self) {
        if self.account.customer.status == CustomerStatus::Provisional {
            let now = self.now;
            let customer = self.customer_mut();
            customer.status = CustomerStatus::Active;
            customer.created_at = now;
            self.emit_customer(EventKind::CustomerCreated);
        }
    }

    pub fn edit_customer(&mut self, edit: &CustomerEdit) {
        self.update_customer(|customer| edit.apply(customer));
    }

    /// Emits the change, unless the merchant has yet to hear of the customer.
    pub(in crate::domain) fn update_customer(&mut self, update: impl FnOnce(&mut Customer)) {
        let before = self.account.customer.clone();
        update(self.customer_mut());
        if self.account.customer != before && before.status == CustomerStatus::Active {
            self.emit_customer(EventKind::CustomerUpdated);
        }
    }

    /// Ends what is running. Open charges get one more try, and are then written off.
    pub fn delete_customer(&mut self) {
        self.customer_mut().status = CustomerStatus::Deleted;
        self.release_all_holds();
        self.end_all("customer_deleted");
        self.forget_closed_periods(|_| true);
        self.retry_declined_charges();
        self.emit_customer(EventKind::CustomerDeleted);
    }

    /// Deletes the customer if they have not been, and erases them from the account and from all that
    /// this decision has made. The store erases what was made before.
    pub(crate) fn anonymize_customer(&mut self) {
        if !self.account.customer.is_deleted() {
            self.delete_customer();
        }
        self.customer_mut().erase();
        self.account.charges.iter_mut().for_each(Charge::erase_cards);
        self.effects.events.iter_mut().for_each(|event| event.subject.erase());
        // A last charge still needs the provider's ids. They go when its payment ends.
        for Card { brand, last4, exp_month, exp_year, .. } in
            self.effects.payments.iter_mut().map(|payment| &mut payment.card)
        {
            (*brand, *last4, *exp_month, *exp_year) = Default::default();
        }
    }
}
