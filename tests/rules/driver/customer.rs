//! What a customer does on either kind of plan, and what became of their money.

use std::sync::Arc;

use basalt::domain::account::Account;
use basalt::domain::calendar::Time;
use basalt::domain::charge::Charge;
use basalt::domain::checkout::Order;
use basalt::domain::decision::Decision;
use basalt::domain::ids::{ChargeId, CustomerId};
use basalt::domain::ledger::{Balances, Entry};
use basalt::domain::money::Amount;
use basalt::domain::payment::PaymentKind;
use basalt::domain::refund::{DisputeStatus, RefundRequest};
use basalt::domain::refusal::Refusal;
use basalt::domain::word::Word;

use super::records::Records;
use super::{Each, Scenario, TestCard, dollars, trimmed};

#[derive(Clone)]
pub struct Customer {
    pub(super) id: CustomerId,
    pub(super) scenario: Scenario,
}

/// A charge, with its amounts written to two places at least.
#[derive(Debug, PartialEq)]
pub struct ChargeView {
    pub id: ChargeId,
    pub kind: &'static str,
    pub status: &'static str,
    pub amount: String,
    pub currency: &'static str,
    /// The amount of each line.
    pub lines: Vec<String>,
    pub refunded: String,
    pub attempts: u32,
    pub next_attempt_at: Option<Time>,
    pub failure_code: Option<String>,
    pub created_at: Time,
}

impl From<Charge> for ChargeView {
    fn from(charge: Charge) -> Self {
        Self {
            id: charge.id,
            kind: charge.kind.as_str(),
            status: charge.status.as_str(),
            amount: charge.amount.to_string(),
            currency: charge.currency.code(),
            lines: charge.lines.each(|line| line.amount.to_string()),
            refunded: charge.refunded.to_string(),
            attempts: charge.attempts,
            next_attempt_at: charge.next_attempt_at,
            failure_code: charge.failure_code,
            created_at: charge.created_at,
        }
    }
}

impl Customer {
    pub(super) fn records<T>(&self, visit: impl FnOnce(&mut Records) -> T) -> T {
        visit(self.scenario.state.borrow_mut().records(self.id))
    }

    /// Runs a decision that the driver has no method for.
    pub fn decide<T>(&self, command: impl FnOnce(&mut Decision<'_>) -> T) -> T {
        self.scenario.state.borrow_mut().decide(self.id, command)
    }

    /// Runs a command that may be refused, in which case it must write no entry.
    pub fn attempt<T>(
        &self,
        command: impl FnOnce(&mut Decision<'_>) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let catches_up = self.account().due_at().is_some_and(|due| due <= self.scenario.now());
        let count_entries = || self.records(|it| it.entries.len());
        let before = count_entries();
        let result = self.decide(|it| {
            it.require_named(&self.id.to_string())?;
            command(it)
        });
        if let Err(refusal) = &result {
            assert!(catches_up || count_entries() == before, "refused, yet booked: {refusal}");
        }
        result
    }

    /// Saves a card at a checkout.
    pub fn save_card(&self, card: TestCard) -> Result<(), Refusal> {
        self.checkout(Order::Card).card(card).complete()
    }

    /// Saves a card with no checkout.
    pub fn replace_card(&self, card: TestCard) {
        self.decide(|it| it.save_card(card.card()));
    }

    /// Makes the customer's bank decline every attempt, whatever the card, or stop doing so.
    pub fn bank_declines(&self, declines: bool) {
        self.records(|it| it.bank_declines = declines);
    }

    /// Gives the oldest attempt in flight this outcome. Returns whether there was one.
    pub fn answer_oldest_attempt(&self, pays: bool) -> bool {
        self.answer_oldest(PaymentKind::Attempt, pays)
    }

    pub fn answer_oldest(&self, kind: PaymentKind, pays: bool) -> bool {
        let oldest = self
            .records(|it| it.outbox.iter().find(|it| it.kind == kind).map(|attempt| attempt.id));
        let Some(attempt) = oldest else { return false };
        self.scenario.state.borrow_mut().answer(self.id, attempt, Some(pays));
        true
    }

    pub fn refund_last_charge(&self, amount: &str) -> Result<ChargeView, Refusal> {
        let id = self.last_charge().id;
        self.records(|it| it.load_charge(id));
        self.attempt(|it| Ok(it.refund_charge(id, Some(dollars(amount)), None)?.0.into()))
    }

    /// Refunds `amount` of a charge with `revoke`, and lets the provider answer.
    pub fn revoke(&self, charge: ChargeId, amount: &str) {
        self.records(|it| it.load_charge(charge));
        let request = RefundRequest { amount: Some(dollars(amount)), reason: None, revoke: true };
        self.attempt(|it| it.refund(charge, request)).unwrap();
        self.scenario.settle();
    }

    /// The provider's news of a dispute over the whole charge.
    pub fn dispute(&self, charge: ChargeId, status: DisputeStatus) {
        self.records(|it| it.load_charge(charge));
        self.attempt(|it| it.update_dispute(charge, status, None, None)).unwrap();
        self.scenario.settle();
    }

    /// How many events of this type there have been.
    pub fn events(&self, kind: &str) -> usize {
        self.records(|it| it.events.iter().filter(|event| event.kind.as_str() == kind).count())
    }

    /// What was paid and not refunded, in all.
    pub fn kept(&self) -> Amount {
        self.net_paid().iter().map(|amount| dollars(amount)).sum()
    }

    pub fn void_last_charge(&self) -> Result<ChargeView, Refusal> {
        let id = self.last_charge().id;
        self.attempt(|it| it.void_charge(id)).map(ChargeView::from)
    }

    pub fn delete(&self) {
        self.decide(|it| it.delete_customer());
    }

    pub fn account(&self) -> Arc<Account> {
        self.records(|it| it.account.clone())
    }

    /// Sets up a state that would take too many steps to reach.
    pub fn edit_account(&self, edit: impl FnOnce(&mut Account)) {
        self.records(|it| edit(Arc::make_mut(&mut it.account)));
    }

    /// The charges as they are stored, oldest first.
    pub fn charge_records(&self) -> Vec<Charge> {
        self.records(|it| it.charges.values().cloned().collect())
    }

    /// Oldest first.
    pub fn charges(&self) -> Vec<ChargeView> {
        self.charge_records().each(ChargeView::from)
    }

    pub fn last_charge(&self) -> ChargeView {
        self.charges().pop().expect("a charge")
    }

    /// Each charge as a line such as `renewal 25.00 succeeded`, oldest first.
    pub fn statement(&self) -> Vec<String> {
        self.charges().each(|it| format!("{} {} {}", it.kind, it.amount, it.status))
    }

    /// The charges that succeeded, oldest first, once pending work is done.
    pub fn payments(&self) -> Vec<ChargeView> {
        self.scenario.settle();
        self.charges().into_iter().filter(|charge| charge.status == "succeeded").collect()
    }

    /// The amounts of [`Self::payments`].
    pub fn paid(&self) -> Vec<String> {
        self.payments().each(|charge| charge.amount)
    }

    /// The amounts of [`Self::payments`], less their refunds.
    pub fn net_paid(&self) -> Vec<String> {
        self.payments().each(|it| (dollars(&it.amount) - dollars(&it.refunded)).to_string())
    }

    pub fn has_no_charge(&self) -> bool {
        self.scenario.settle();
        self.charges().is_empty()
    }

    /// Oldest first.
    pub fn ledger(&self) -> Vec<Entry> {
        self.records(|it| it.entries.clone())
    }

    /// Each entry as a line such as `usage cycle -25 owed 3`, oldest first.
    pub fn entries(&self) -> Vec<String> {
        self.ledger().each(|entry| {
            let Balances { cycle, bundle, owed, wallet } = entry.change;
            [("cycle", cycle), ("bundle", bundle), ("owed", owed), ("wallet", wallet)]
                .into_iter()
                .filter(|(_, change)| !change.is_zero())
                .fold(entry.kind.to_string(), |line, (balance, change)| {
                    format!("{line} {balance} {}", trimmed(change))
                })
        })
    }
}
