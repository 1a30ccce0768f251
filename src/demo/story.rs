//! One day of the demo: who signs up, who changes their mind, and what everyone uses.

use chrono::{Datelike, Weekday};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::cast::{CAST, Company, Item, Turn};
use super::shop::{CHAT, IMAGES, Shop, TRANSCRIPTION};
use crate::domain::calendar::Time;
use crate::domain::checkout::{Choices, Order};
use crate::domain::credit::adjustment::AdjustedBalance;
use crate::domain::credit::order::CreditOrder;
use crate::domain::credit::request::{Measures, Report};
use crate::domain::currency::Currency;
use crate::domain::customer::CustomerEdit;
use crate::domain::money::Amount;
use crate::domain::paging::Window;
use crate::domain::product::recharge::RechargeSettings;
use crate::domain::product::usage::{ActionType, UsageNotes, UsageOutcome, UsageReport};
use crate::domain::quantity::Quantity;
use crate::domain::refusal::Reason;
use crate::service::checkouts::{self, Links, Session};
use crate::service::products::sales::{self, Selection};
use crate::service::products::{purchases, usage, wallet};
use crate::service::{Error, Result, Tenant, charges, customers, requests, subscriptions};

const CARD: &str = "4242424242424242";
const FAILING_CARD: &str = "4000000000000341";

pub struct Story<'a> {
    tenant: &'a Tenant,
    shop: Shop,
    /// Starts the same every time, and so does the story.
    rng: StdRng,
}

impl<'a> Story<'a> {
    pub fn new(tenant: &'a Tenant, shop: Shop) -> Self {
        Self { tenant, shop, rng: StdRng::seed_from_u64(1) }
    }

    pub async fn live(&mut self, day: i64, now: Time) -> Result<()> {
        let (mut reports, mut events) = (Vec::new(), Vec::new());
        for company in CAST.iter().filter(|company| company.joins <= day) {
            if company.joins == day {
                self.sign_up(company).await?;
            }
            for (_, turn) in company.turns.iter().filter(|(on, _)| *on == day) {
                self.take(&company.handle(), *turn).await?;
            }
            let is_weekend = matches!(now.weekday(), Weekday::Sat | Weekday::Sun);
            let percent = self.rng.random_range(if is_weekend { 25..65 } else { 70..150 });
            let cents = company.appetite * percent / 100;
            match company.buys {
                Item::Team | Item::TeamInEuros | Item::PayAsYouGo => {
                    events.push(self.event(company, cents))
                }
                _ => reports.extend(self.reports(company, cents)),
            }
        }
        for answer in
            requests::record_all(self.tenant, reports.into_iter().map(Ok).collect()).await?
        {
            match answer {
                // Those who have left, or are past due, are refused as they would be in life.
                Err(Error::Refused(refusal)) if refusal.reason == Reason::Money => {}
                answer => drop(answer?),
            }
        }
        usage::record_all(self.tenant, events).await.map(drop)
    }

    async fn sign_up(&self, company: &Company) -> Result<()> {
        let handle = company.handle();
        let details = CustomerEdit {
            name: Some(Some(company.name.into())),
            email: Some(Some(format!("{handle}@example.com"))),
            reference_id: Some(Some(handle.clone())),
            ..CustomerEdit::default()
        };
        customers::create(self.tenant, &details).await?;
        self.buy(&handle, company.buys).await
    }

    async fn buy(&self, customer: &str, item: Item) -> Result<()> {
        let shop = &self.shop;
        let plan = match item {
            Item::Free => shop.free,
            Item::Starter => shop.starter,
            Item::Growth => shop.growth,
            Item::Scale => shop.scale,
            Item::Team => return self.buy_team(customer, None).await,
            Item::TeamInEuros => return self.buy_team(customer, Currency::parse("EUR")).await,
            Item::PayAsYouGo => return self.fill_wallet(customer).await,
        };
        self.check_out(customer, Order::Credit(CreditOrder::Plan(plan)), CARD).await
    }

    async fn buy_team(&self, customer: &str, currency: Option<Currency>) -> Result<()> {
        let selection = Selection {
            product_ref: self.shop.product.clone(),
            plan_ref: Some(self.shop.team.clone()),
            pricing_tier: None,
            currency,
        };
        self.pay(
            sales::sell_plans(self.tenant, customer, &selection, Links::default()).await?,
            CARD,
        )
        .await
    }

    async fn fill_wallet(&self, customer: &str) -> Result<()> {
        let (tenant, amount) = (self.tenant, Amount::whole(50));
        self.pay(
            sales::sell_credits(tenant, customer, Some(amount), Links::default()).await?,
            CARD,
        )
        .await?;
        purchases::activate(tenant, customer, &self.shop.product, &self.shop.pay_as_you_go).await?;
        let threshold = Amount::whole(10);
        let settings = RechargeSettings { enabled: true, threshold, amount, monthly_limit: None };
        wallet::set_auto_recharge(tenant, customer, Some(settings)).await.map(drop)
    }

    async fn check_out(&self, customer: &str, order: Order, card: &str) -> Result<()> {
        self.pay(
            checkouts::create(self.tenant, Some(customer), order, Links::default()).await?,
            card,
        )
        .await
    }

    async fn pay(&self, session: Session, card: &str) -> Result<()> {
        let (id, choices) = (session.checkout.id, Choices::default());
        checkouts::complete_directly(self.tenant, id, &choices, Some(card)).await.map(drop)
    }

    async fn take(&self, customer: &str, turn: Turn) -> Result<()> {
        let tenant = self.tenant;
        let running = customers::get(tenant, customer).await?.account.subscription;
        let running = running.ok_or_else(|| Error::Internal(format!("{customer} has no plan")))?;
        match turn {
            Turn::MovesTo(item) => self.buy(customer, item).await?,
            Turn::CardFails => self.check_out(customer, Order::Card, FAILING_CARD).await?,
            Turn::ReplacesCard => self.check_out(customer, Order::Card, CARD).await?,
            Turn::BuysABundle => {
                for bundle in self.shop.bundles.iter().filter(|it| it.plan_id == running.plan_id) {
                    let order = Order::Credit(CreditOrder::Bundle(bundle.clone()));
                    self.check_out(customer, order, CARD).await?;
                }
            }
            Turn::Cancels => {
                drop(subscriptions::cancel(tenant, &running.id.to_string(), false).await?)
            }
            Turn::GetsGoodwill => {
                let (balance, reason) =
                    (AdjustedBalance::Bundle, "For the slow responses last week");
                customers::adjust(tenant, customer, balance, Amount::whole(20), reason).await?;
            }
            Turn::GetsARefund => {
                for latest in charges::list(tenant, Some(customer), Window::newest(1)).await?.items
                {
                    let part = latest.amount.min(Amount::whole(40));
                    let reason = Some("A runaway job, forgiven");
                    charges::refund(tenant, &latest.id.to_string(), Some(part), reason).await?;
                }
            }
        }
        Ok(())
    }

    /// About `cents` of usage: most of it chat, the rest transcription, and a few images.
    fn reports(&mut self, company: &Company, cents: i64) -> Vec<Report> {
        let spoken = cents * self.rng.random_range(15..35) / 100;
        let tokens = (cents - spoken) * 2_000 + self.rng.random_range(0..2_000);
        let chat = Measures {
            input_tokens: Quantity::whole(tokens * 3 / 4),
            output_tokens: Quantity::whole(tokens / 4),
            ..Measures::default()
        };
        let audio = Measures { input_seconds: Quantity::whole(spoken * 30), ..Measures::default() };
        let images = (0..cents / 250).map(|_| (IMAGES, Measures::default()));
        let report = |(slug, measures): (&str, Measures)| Report {
            request_id: format!("req_{:012x}", self.rng.random::<u64>() >> 16),
            customer: company.handle(),
            meter_slug: slug.into(),
            measures,
            ..Report::default()
        };
        images.chain([(TRANSCRIPTION, audio), (CHAT, chat)]).map(report).collect()
    }

    /// A unit of the product costs a cent.
    fn event(&self, company: &Company, units: i64) -> UsageReport {
        UsageReport {
            customer: company.handle(),
            product_ref: Some(self.shop.product.clone()),
            purchase_ref: None,
            idempotency_key: None,
            action_type: ActionType::ApiCall,
            outcome: UsageOutcome::Success,
            units,
            timestamp: None,
            notes: UsageNotes::default(),
        }
    }
}
