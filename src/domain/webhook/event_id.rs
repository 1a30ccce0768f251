//! An event's public id, which sorts in the order of its customer's events.

use uuid::Uuid;

use super::merged;
use crate::domain::event::{Event, EventKind};
use crate::domain::ids::{self, CustomerId, MerchantId};

const PREFIX: &str = "evt_";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EventId {
    /// The customer, or the merchant for an event of its catalog.
    owner: Uuid,
    pub sequence: i64,
    /// A merged event shares the sequence of whatever came last, and follows it by this digit.
    part: u8,
}

impl EventId {
    pub fn new(merchant: MerchantId, customer: CustomerId, sequence: i64, kind: EventKind) -> Self {
        let owner = if customer == Event::NO_CUSTOMER { merchant.0 } else { customer.0 };
        let part = merged::KINDS.iter().position(|it| *it == kind).map_or(0, |at| at as u8 + 1);
        Self { owner, sequence, part }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let (owner, rest) = text.strip_prefix(PREFIX)?.split_at_checked(26)?;
        let (sequence, part) = rest.split_at_checked(12)?;
        let id = Self {
            owner: ids::decode(owner)?,
            sequence: i64::from_str_radix(sequence, 16).ok()?,
            part: part.parse().ok()?,
        };
        (id.to_string() == text).then_some(id)
    }

    /// The `customer_id` that the event is stored under.
    pub fn customer(&self, merchant: MerchantId) -> CustomerId {
        if self.owner == merchant.0 { Event::NO_CUSTOMER } else { CustomerId(self.owner) }
    }
}

impl std::fmt::Display for EventId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{PREFIX}{}{:012X}{}", ids::encode(self.owner), self.sequence, self.part)
    }
}

impl Event {
    pub fn id(&self, merchant: MerchantId) -> EventId {
        EventId::new(merchant, self.customer_id, self.sequence, self.kind)
    }

    pub fn customer(&self) -> Option<CustomerId> {
        Some(self.customer_id).filter(|id| *id != Self::NO_CUSTOMER)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_read_back_and_sort_as_the_events_happened() {
        use EventKind::{BalanceUpdated, CreditsLow, UsageRecorded};
        let (merchant, customer) = (MerchantId(Uuid::from_u128(1)), CustomerId(Uuid::max()));
        let events = [
            (9, CreditsLow),
            (9, UsageRecorded),
            (9, BalanceUpdated),
            (10, CreditsLow),
            (16, CreditsLow),
            (1 << 40, CreditsLow),
        ];
        let ids = events.map(|(sequence, kind)| EventId::new(merchant, customer, sequence, kind));
        assert!(ids.map(|id| id.to_string()).is_sorted_by(|a, b| a < b));
        for id in ids {
            assert_eq!(EventId::parse(&id.to_string()), Some(id));
            assert_eq!(EventId::parse(&format!("{id}é")), None);
        }
    }
}
