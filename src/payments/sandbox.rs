//! The provider behind test cards. It keeps books of its own, as a real one does.

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use chrono::{Datelike, Duration};
use parking_lot::Mutex;
use sqlx::PgPool;
use tokio::sync::oneshot;

use super::{Outage, Prepared, Provider, ProviderStatus};
use crate::domain::calendar::Time;
use crate::domain::customer::Customer;
use crate::domain::ids::MerchantId;
use crate::domain::payment::{Card, Outcome, Payment, ProviderKind};
use crate::domain::refusal::Refusal;
use crate::domain::word::Word;
use crate::store::sandbox::{self, Booked, Booking};

crate::words! {
    pub enum TestCard {
        Pays = "4242424242424242",
        Declines = "4000000000000002",
        PaysOnlyAtCheckout = "4000000000000341",
        Slow = "4000000000000077",
        LosesFirstAnswer = "4000000000000093",
    }
}

const SLOW_CARD_DELAY: Duration = Duration::minutes(30);
const DECLINED: &str = "card_declined";

impl TestCard {
    /// Reads a number as it is typed, in groups or not.
    pub fn parse(number: &str) -> Result<Self, Refusal> {
        let digits: String =
            number.chars().filter(|it| !it.is_whitespace() && *it != '-').collect();
        let unknown =
            || Refusal::invalid("card", "must be a test card, such as 4242 4242 4242 4242");
        Self::from_word(&digits).ok_or_else(unknown)
    }
}

/// A booking, and who waits to hear whether it was new.
type Waiting = (Booking, oneshot::Sender<Result<bool, Outage>>);

/// The sandbox's books, on connections of their own. Payments that come together share a commit.
pub struct Books {
    pool: PgPool,
    waiting: Mutex<HashMap<MerchantId, Vec<Waiting>>>,
}

impl Books {
    pub fn new(pool: PgPool) -> Arc<Self> {
        Arc::new(Self { pool, waiting: Mutex::default() })
    }

    /// Whether this was the first time that the sandbox heard of the payment.
    async fn enter(
        self: &Arc<Self>,
        merchant: MerchantId,
        booking: Booking,
    ) -> Result<bool, Outage> {
        let (reply, answer) = oneshot::channel();
        {
            let mut waiting = self.waiting.lock();
            let group = waiting.entry(merchant).or_default();
            if group.is_empty() {
                tokio::spawn(self.clone().write_group(merchant));
            }
            group.push((booking, reply));
        }
        answer.await.map_err(|_| Outage("the sandbox stopped".into()))?
    }

    async fn write_group(self: Arc<Self>, merchant: MerchantId) {
        let connection = self.pool.acquire().await;
        let group = self.waiting.lock().remove(&merchant).unwrap_or_default();
        let bookings: Vec<Booking> = group.iter().map(|(booking, _)| *booking).collect();
        let booking = async { Ok(sandbox::book(&mut *connection?, merchant, &bookings).await?) };
        let new: Result<Vec<_>, Outage> = booking.await;
        for (booking, reply) in group {
            let _ = reply
                .send(new.as_ref().map(|new| new.contains(&booking.id)).map_err(Outage::clone));
        }
    }
}

pub struct Sandbox {
    pub books: Arc<Books>,
    pub merchant: MerchantId,
    /// The merchant's time.
    pub now: Time,
}

impl From<sqlx::Error> for Outage {
    fn from(error: sqlx::Error) -> Self {
        Self(error.to_string())
    }
}

impl Sandbox {
    fn provider_status(&self, booked: Booked) -> ProviderStatus {
        match booked {
            Booked { settles_at, .. } if settles_at > self.now => {
                ProviderStatus::Processing { until: Some(settles_at) }
            }
            Booked { declined: true, .. } => {
                ProviderStatus::Ended(Outcome::Failed { code: DECLINED.into() })
            }
            Booked { declined: false, .. } => ProviderStatus::Ended(Outcome::Succeeded),
        }
    }

    async fn book(&self, payment: &Payment, booked: Booked) -> Result<bool, Outage> {
        let Payment { id, charge_id, kind, amount, currency, .. } = *payment;
        self.books
            .enter(self.merchant, Booking { id, charge_id, kind, amount, currency, booked })
            .await
    }
}

#[async_trait]
impl Provider for Sandbox {
    async fn save_card(&self, _: &Customer, number: &str) -> Result<Result<Card, Refusal>, Outage> {
        Ok(TestCard::parse(number).and_then(|card| match card {
            TestCard::Declines => Err(Refusal::money(DECLINED, "The card was declined")),
            card => Ok(Card {
                provider: ProviderKind::Sandbox,
                token: card.to_string(),
                owner: None,
                brand: "visa".into(),
                last4: card.as_str()[12..].into(),
                exp_month: 12,
                exp_year: self.now.year_ce().1 + 5,
            }),
        }))
    }

    async fn prepare(&self, attempt: &Payment) -> Result<Prepared, Outage> {
        Ok(Prepared::As(attempt.id.to_string()))
    }

    async fn confirm(&self, attempt: &Payment, reference: &str) -> Result<ProviderStatus, Outage> {
        let card = TestCard::from_word(&attempt.card.token).unwrap_or(TestCard::Declines);
        let away = !attempt.present;
        let booked = Booked {
            declined: card == TestCard::Declines || (card == TestCard::PaysOnlyAtCheckout && away),
            settles_at: match card == TestCard::Slow && away {
                true => attempt.created_at + SLOW_CARD_DELAY,
                false => Time::UNIX_EPOCH,
            },
        };
        match self.book(attempt, booked).await? {
            true if card == TestCard::LosesFirstAnswer => Err(Outage("the answer was lost".into())),
            true => Ok(self.provider_status(booked)),
            false => self.look_up(attempt, reference).await,
        }
    }

    async fn look_up(&self, attempt: &Payment, _: &str) -> Result<ProviderStatus, Outage> {
        let mut connection = self.books.pool.acquire().await?;
        let booked = sandbox::find(&mut connection, self.merchant, attempt.id).await?;
        Ok(booked.map_or(ProviderStatus::Unconfirmed, |booked| self.provider_status(booked)))
    }

    async fn refund(&self, refund: &Payment) -> Result<ProviderStatus, Outage> {
        self.book(refund, Booked { declined: false, settles_at: Time::UNIX_EPOCH }).await?;
        Ok(ProviderStatus::Ended(Outcome::Succeeded))
    }

    fn concurrency(&self) -> usize {
        256
    }
}
