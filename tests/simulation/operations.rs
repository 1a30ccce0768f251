//! What a customer, their merchant, the provider and time can do next.

use std::sync::Arc;

use basalt::domain::calendar::Time;
use basalt::domain::checkout::{Checkout, Choices, Order, Progress};
use basalt::domain::credit::adjustment::AdjustedBalance;
use basalt::domain::credit::order::CreditOrder;
use basalt::domain::credit::request::{Measures, Report};
use basalt::domain::money::Amount;
use basalt::domain::payment::PaymentKind;
use basalt::domain::product::listing::Listing;
use basalt::domain::product::order::{Menu, ProductOrder};
use basalt::domain::product::priced_offer::PricedOffer;
use basalt::domain::product::recharge::RechargeSettings;
use basalt::domain::product::usage::{ActionType, UsageNotes, UsageOutcome, UsageReport};
use basalt::domain::quantity::Quantity;
use basalt::domain::refund::{DisputeStatus, RefundRequest};
use basalt::domain::word::Word;
use chrono::Duration;

use crate::scenario::Scenario;
use crate::{catalog, periods, provider};

pub fn usage_of(listing: &Listing, units: i64, timestamp: Option<Time>) -> UsageReport {
    UsageReport {
        customer: String::new(),
        product_ref: Some(listing.product.reference.clone()),
        purchase_ref: None,
        idempotency_key: None,
        action_type: ActionType::ApiCall,
        outcome: UsageOutcome::Success,
        units,
        timestamp,
        notes: UsageNotes::default(),
    }
}

impl Scenario {
    pub fn operate(&mut self) {
        match self.rng.below(100) {
            0..16 => self.request(),
            16..19 => self.hold(),
            19..24 => self.manage_subscription(),
            24..34 => self.buy_credit(),
            34..44 => self.buy_product(),
            44..56 => self.use_product(),
            56..62 => self.manage_purchase(),
            62..65 => self.return_to_a_checkout(),
            65..68 => self.replace_card(),
            68..72 => self.manage_charge(),
            72..86 => self.hear_from_provider(),
            86..99 => self.wait(),
            _ => catalog::edit(&mut self.catalog, &mut self.rng, self.now),
        }
    }

    /// Often round or exactly what is left, so that limits are met as well as passed.
    fn amount(&mut self) -> Amount {
        match self.rng.below(40) {
            0 => Amount::whole(self.rng.below(25_000)),
            1..6 => self.account.balances.credit(),
            6..20 => Amount::from_picos(self.rng.below(3_000_000_000_000).into()),
            _ => Amount::whole(self.rng.below(15)),
        }
    }

    pub fn listing(&mut self) -> Arc<Listing> {
        self.rng.pick(&self.catalog.products.live().cloned().collect::<Vec<_>>())
    }

    pub fn request(&mut self) {
        let input_tokens = Quantity::whole(self.rng.below(1_500_000));
        let hold = self.rng.any(&self.account.holds).filter(|_| self.rng.one_in(2));
        let report = Report {
            meter_slug: self.rng.pick(&catalog::METERS).into(),
            measures: Measures { input_tokens, ..Measures::default() },
            cost: Some(self.amount()),
            hold_id: hold.map(|hold| hold.id),
            allow_partial: self.rng.one_in(4),
            ..Report::default()
        };
        let what = ("request", &report.meter_slug, report.cost, report.hold_id);
        if let Some(request) = self.attempt(what, |it| it.record_request(&report)) {
            let may_fall_short = report.allow_partial || report.hold_id.is_some();
            assert!(may_fall_short || request.bill.drawn.unbilled.is_zero(), "{request:?}");
        }
    }

    fn hold(&mut self) {
        let (amount, lifetime) = (self.amount(), Duration::minutes(1 + self.rng.below(1_440)));
        match self.rng.any(&self.account.holds).filter(|_| self.rng.one_in(3)) {
            Some(hold) => self.decide(("release", hold.id), |it| it.release_hold(hold.id)),
            None => _ = self.attempt(("hold", amount), |it| it.open_hold(amount, lifetime)),
        }
    }

    fn manage_subscription(&mut self) {
        let (amount, at_once) = (self.amount() - self.amount(), self.rng.one_in(2));
        let balance = self.rng.pick(AdjustedBalance::ALL);
        let plan = self.rng.pick(&self.catalog.plans.values().cloned().collect::<Vec<_>>());
        let own = self.account.subscription.map_or(plan.id, |it| it.plan_id);
        let bundle = self.catalog.bundles_of(own).next().map(|it| it.id.to_string());
        let threshold = Some(self.amount());
        match self.rng.below(6) {
            0 | 1 => self.attempt(("cancel", at_once), |it| it.cancel_subscription(at_once)),
            2 => self.attempt("resume", |it| it.resume_subscription()),
            3 => self.attempt(("assign", plan.id), |it| it.subscribe_free(&plan)),
            4 => self.attempt(("auto top-up", threshold), |it| {
                it.set_auto_top_up(Some(bundle.as_deref()), threshold)
            }),
            _ => self.attempt((balance, amount), |it| it.adjust(balance, amount, "").map(drop)),
        };
    }

    pub fn buy_credit(&mut self) {
        let plan = self.rng.pick(&self.catalog.plans.keys().copied().collect::<Vec<_>>());
        let own = self.account.subscription.map_or(plan, |it| it.plan_id);
        let order = match (self.rng.below(6), self.catalog.bundles_of(own).next()) {
            (0, Some(bundle)) => Order::Credit(CreditOrder::Bundle(bundle.clone())),
            (1, _) => Order::Credit(CreditOrder::TopUp { amount: None }),
            (2, _) => Order::Product(ProductOrder::TopUp { amount: None, recharge: None }),
            _ => Order::Credit(CreditOrder::Plan(plan)),
        };
        self.open_checkout(order);
    }

    fn buy_product(&mut self) {
        let listing = self.listing();
        let plan = self.rng.pick(&listing.plans);
        let pricing_tier = self.rng.any(&plan.terms.pricing_tiers).map(|tier| tier.name);
        let menu = Menu { pricing_tier, ..Menu::of(&listing, Some(&plan), self.now) };
        let intent = |priced| Order::Product(ProductOrder::Deal(Box::new(priced)));
        let order = match self.rng.below(4) {
            0 => self.attempt(("activate", plan.id), |it| it.activate(&plan)).and(None),
            1 => self.attempt(("intent", plan.id), |it| {
                let priced = it.price_offer(menu.pick(&Choices::default())?);
                let total = Some(it.quote(&intent(priced.clone()))?.total());
                Ok(intent(PricedOffer { total, ..priced }))
            }),
            _ => Some(Order::Product(ProductOrder::Menu(menu))),
        };
        if let Some(order) = order {
            self.open_checkout(order);
        }
    }

    pub fn open_checkout(&mut self, order: Order) {
        let checkout = Checkout::new(self.ids().take(), order, Some(self.account.id()), self.now);
        self.rows.checkouts.insert(checkout.id, checkout.clone());
        if !self.rng.one_in(8) {
            self.submit(checkout);
        }
    }

    /// One of the last few, which may be open, being paid, complete or expired.
    fn return_to_a_checkout(&mut self) {
        let recent: Vec<_> = self.rows.checkouts.values().rev().take(3).cloned().collect();
        if let Some(checkout) = self.rng.any(&recent) {
            self.submit(checkout);
        }
    }

    /// Goes on until it completes or is refused, unless the provider keeps the customer waiting.
    fn submit(&mut self, mut checkout: Checkout) {
        let card = self.rng.one_in(3).then(|| provider::card(&mut self.rng));
        let amount = Some(Amount::cents(50 + self.rng.below(2_000)));
        let choices = Choices { amount, ..Choices::default() };
        for _ in 0..4 {
            let what = ("check out", checkout.id);
            let progress =
                self.attempt(what, |it| it.check_out(&checkout, &choices, card.as_ref()));
            let Some(Progress::Started(payment) | Progress::Blocked(payment)) = progress else {
                return;
            };
            if self.rng.one_in(5) {
                return;
            }
            self.settle(self.provider.waiting.iter().position(|it| it.id == payment).unwrap());
            checkout = self.rows.checkouts[&checkout.id].clone();
        }
    }

    fn use_product(&mut self) {
        let (listing, most) = (self.listing(), self.rng.pick(&[3, 100, 1_000]));
        let units = 1 + self.rng.below(most);
        let age = Duration::minutes(self.rng.below(100 * 60));
        let timestamp = self.rng.one_in(3).then_some(self.now - age);
        let report = usage_of(&listing, units, timestamp);
        let asks_first = timestamp.is_none() && self.rng.one_in(2);
        self.decide(("use", listing.product.id, units, timestamp), |it| {
            let verdict = asks_first.then(|| it.check_limits(&listing, units, None).unwrap());
            let event = it.record_usage(&report).unwrap().event;
            if verdict.is_some_and(|verdict| verdict.denial.is_none()) {
                assert_eq!(event.unbilled_units, 0, "a check allowed these units");
            }
        });
    }

    fn manage_purchase(&mut self) {
        let (credits, at_once) = (1 + self.rng.below(50_000), self.rng.one_in(3));
        let settings = RechargeSettings {
            enabled: !self.rng.one_in(4),
            threshold: Amount::whole(self.rng.below(50)),
            amount: Amount::cents(self.rng.pick(&[50, 1_000])),
            monthly_limit: self.rng.one_in(2).then_some(Amount::whole(20)),
        };
        let purchase = self.rng.any(&self.account.purchases).map(|purchase| purchase.id);
        match (self.rng.below(8), purchase) {
            (0..4, Some(id)) => {
                self.attempt(("cancel", id, at_once), |it| it.cancel_purchase(id, at_once, None));
            }
            (4, Some(id)) => {
                drop(self.attempt(("reactivate", id), |it| it.reactivate_purchase(id)))
            }
            (5, Some(id)) => drop(self.attempt(("keep", id), |it| it.keep_plan(id))),
            (6, _) => self.decide(settings, |it| it.set_auto_recharge(settings)),
            _ => _ = self.attempt(("grant", credits), |it| it.grant_credits(credits, None)),
        }
    }

    pub fn replace_card(&mut self) {
        let card = provider::card(&mut self.rng);
        self.decide(("card", card.token.clone()), |it| it.save_card(card));
    }

    fn manage_charge(&mut self) {
        let recent: Vec<_> = self.rows.charges.keys().rev().take(6).copied().collect();
        let Some(id) = self.rng.any(&recent) else { return };
        let part = self.rows.charges[&id].currency.amount(1 + self.rng.below(600));
        let amount = self.rng.one_in(2).then_some(part);
        self.bring(id);
        let (status, revoke) = (self.rng.pick(DisputeStatus::ALL), self.rng.one_in(3));
        let refund = RefundRequest { amount, reason: None, revoke };
        match self.rng.below(5) {
            0 => self
                .attempt(("dispute", id, status), |it| it.update_dispute(id, status, amount, None)),
            1 | 2 => self.attempt(("void", id), |it| it.void_charge(id).map(drop)),
            _ => self.attempt((id, refund), |it| it.refund(id, refund).map(drop)),
        };
    }

    fn hear_from_provider(&mut self) {
        match (self.rng.below(6), self.provider.waiting.len()) {
            (0, _) => self.hear_again(),
            (1 | 2, count @ 1..) => {
                let at = self.rng.below(count as i64);
                self.settle(at as usize);
            }
            _ => self.settle_all(),
        }
    }

    fn hear_again(&mut self) {
        let old = self.rng.any(&self.provider.answered);
        if let Some((attempt, outcome)) = old.filter(|it| it.0.kind == PaymentKind::Attempt) {
            self.decide(("again", attempt.charge_id), |it| {
                let before = it.account().clone();
                it.settle_attempt(&attempt, &outcome);
                assert_eq!(*it.account(), before);
            });
        }
    }

    /// Time passes with the worker on time, or with no worker at all.
    fn wait(&mut self) {
        let minutes = self.rng.pick(&[2, 90, 3_000, 15_000, 60_000, 120_000]);
        let anywhere = self.now + Duration::milliseconds(self.rng.below(minutes * 60_000));
        let next = self.account.due_at().filter(|due| *due > self.now && self.rng.one_in(4));
        let around = Duration::milliseconds(self.rng.pick(&[-30_000, -1, 0, 0, 5_000]));
        let until = next.map_or(anywhere, |due| (due + around).max(self.now));
        if self.rng.one_in(2) {
            periods::check_late_worker(&self.account, &self.catalog, until);
            periods::check_late_payments(&self.account, &self.catalog, until);
        } else {
            while let Some(due) = self.account.due_at().filter(|due| *due <= until) {
                self.now = self.now.max(due);
                self.decide("due", |_| ());
                self.settle_all();
            }
        }
        self.now = until;
    }
}
