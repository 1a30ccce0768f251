//! Who a customer is.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::calendar::Time;
use super::free_json;
use super::ids::{self, CustomerId};
use super::payment::Card;
use super::refusal::Refusal;

crate::words! {
    pub enum CustomerStatus {
        /// Made to take the first payment of a checkout, and hidden until that is paid.
        Provisional = "provisional",
        Active = "active",
        Deleted = "deleted",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Customer {
    pub id: CustomerId,
    /// The id in the product dialect, `cus_…`.
    pub reference: String,
    /// The merchant's own id for this customer.
    pub reference_id: Option<String>,
    pub name: Option<String>,
    pub email: Option<String>,
    pub phone: Option<String>,
    #[serde(default, deserialize_with = "free_json::object")]
    pub metadata: Option<Map<String, Value>>,
    pub card: Option<Card>,
    pub status: CustomerStatus,
    pub created_at: Time,
}

impl Customer {
    pub fn provisional(id: CustomerId, now: Time) -> Self {
        Self {
            id,
            reference: ids::short_reference("cus_", id.0),
            reference_id: None,
            name: None,
            email: None,
            phone: None,
            metadata: None,
            card: None,
            status: CustomerStatus::Provisional,
            created_at: now,
        }
    }

    pub fn is_deleted(&self) -> bool {
        self.status == CustomerStatus::Deleted
    }

    /// Whether a caller who gives `key`, one of a customer's three ids, means this one.
    pub fn answers_to(&self, key: &str) -> bool {
        let named = self.reference == key
            || self.reference_id.as_deref() == Some(key)
            || CustomerId::parse(key) == Some(self.id);
        named && self.status == CustomerStatus::Active
    }

    pub fn not_found() -> Refusal {
        Refusal::not_found("Customer")
    }
}

/// Changes to a customer's details. `Some(None)` clears a field.
#[derive(Debug, Clone, Default)]
pub struct CustomerEdit {
    pub reference_id: Option<Option<String>>,
    pub name: Option<Option<String>>,
    pub email: Option<Option<String>>,
    pub phone: Option<Option<String>>,
    pub metadata: Option<Option<Map<String, Value>>>,
}

impl CustomerEdit {
    pub fn apply(&self, customer: &mut Customer) {
        fn set<T: Clone>(field: &mut T, value: &Option<T>) {
            if let Some(value) = value {
                field.clone_from(value);
            }
        }
        set(&mut customer.reference_id, &self.reference_id);
        set(&mut customer.name, &self.name);
        set(&mut customer.email, &self.email);
        set(&mut customer.phone, &self.phone);
        set(&mut customer.metadata, &self.metadata);
    }
}
