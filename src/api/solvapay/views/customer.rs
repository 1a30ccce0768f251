//! Customers.

use serde_json::Value;

use super::object;
use super::purchase::PurchaseView;
use crate::api::wire::Timestamp;
use crate::domain::customer::Customer;
use crate::service::Snapshot;

view! {
    CustomerView as SdkCustomer {
        #[schema(examples("cus_5R1JX8EK"))]
        reference: String,
        /// The same customer's id under `/v1/customers`.
        customer_id: String,
        /// Empty if it is not known.
        name: String,
        /// Empty if it is not known.
        email: String,
        created_at: Timestamp,
    } optional {
        /// The merchant's own id for the customer.
        external_ref: String,
        telephone: String,
        metadata: Value,
        /// The running ones.
        purchases: Vec<PurchaseView>,
    }
}

impl From<&Customer> for CustomerView {
    fn from(customer: &Customer) -> Self {
        Self {
            reference: customer.reference.clone(),
            customer_id: customer.id.to_string(),
            name: customer.name.clone().unwrap_or_default(),
            email: customer.email.clone().unwrap_or_default(),
            created_at: Timestamp(customer.created_at),
            external_ref: customer.reference_id.clone(),
            telephone: customer.phone.clone(),
            metadata: object(&customer.metadata),
            purchases: None,
        }
    }
}

impl From<&Snapshot> for CustomerView {
    fn from(snapshot: &Snapshot) -> Self {
        let purchases = snapshot.purchases().iter().map(PurchaseView::for_access).collect();
        Self { purchases: Some(purchases), ..snapshot.account.customer.as_ref().into() }
    }
}
