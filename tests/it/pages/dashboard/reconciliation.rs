//! For any history, the overview, the exports, the API and the provider's books agree on each month,
//! and a past month's transactions never change. `BASALT_REPORT_SEED` runs another history.

use std::collections::{BTreeMap, BTreeSet};

use basalt::domain::ids::{ChargeId, PaymentId};
use chrono::{Datelike, Days, NaiveDate};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rust_decimal::Decimal;

use super::exports::rows;
use super::{DashboardClient, figure};
use crate::products::{Buyer, Seller, hybrid, monthly};
use crate::support::*;

const CARDS: [&str; 5] =
    [card::PAYS, card::PAYS, card::DECLINES_LATER, card::SLOW, card::LOSES_ANSWER];
const CURRENCIES: [&str; 3] = ["USD", "EUR", "JPY"];

/// Money that moved, as the provider or an export has it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Movement {
    provider_id: String,
    charge_id: String,
    currency: String,
    /// Negative for a refund.
    amount: Decimal,
}

type Books = BTreeSet<Movement>;
/// A sum for each charge, with no zeros.
type ByCharge = BTreeMap<String, Decimal>;

fn decimal(text: &str) -> Decimal {
    text.parse().unwrap_or_else(|_| panic!("{text} is not a number"))
}

fn by_charge(amounts: impl Iterator<Item = (String, Decimal)>) -> ByCharge {
    let mut sums = ByCharge::new();
    amounts.for_each(|(charge, amount)| *sums.entry(charge).or_default() += amount);
    sums.retain(|_, sum| !sum.is_zero());
    sums
}

fn payments<'a>(books: impl IntoIterator<Item = &'a Movement>, sign: Decimal) -> ByCharge {
    let signed = books.into_iter().map(|it| (it.charge_id.clone(), it.amount * sign));
    by_charge(signed.filter(|(_, amount)| amount.is_sign_positive()))
}

struct History {
    seed: u64,
    rng: StdRng,
    shop: Shop,
    dashboard: DashboardClient,
    credit_plans: Vec<Plan>,
    /// For each currency, a product's plans and its customers.
    markets: Vec<(Vec<String>, Vec<Buyer>)>,
    /// The provider's books at the end of each day.
    books: BTreeMap<NaiveDate, Books>,
    /// Each past month's export, by its path.
    files: Vec<(String, String)>,
}

impl History {
    async fn begin(seed: u64) -> History {
        let shop = Shop::open().await;
        let extras = json!({"overage": "charge", "credit_bundles": [bundle("7.50", "10")]});
        let credit_plans =
            vec![shop.plan("10", extras.clone()).await, shop.plan("24.99", extras).await];
        let mut markets = Vec::new();
        for currency in CURRENCIES {
            let seller = Seller::of(&shop).await;
            let terms =
                json!({"currency": currency, "prorationPolicy": {"method": "proportional"}});
            let weekly = merged(terms.clone(), json!({"billingCycle": "weekly"}));
            let mut plans =
                vec![monthly(9900, terms.clone()), monthly(1999, terms), monthly(700, weekly)];
            plans.extend((currency == "USD").then(|| hybrid(4900, 100, json!({}))));
            let mut references = Vec::new();
            for plan in plans {
                references.push(seller.plan(plan).await);
            }
            let buyers = vec![
                seller.buyer(&references[0]).await,
                seller.buyer(&references[2]).await,
                seller.buyer_with(&references[1], card::DECLINES_LATER).await,
            ];
            markets.push((references, buyers));
        }
        let (rng, dashboard) = (StdRng::seed_from_u64(seed), DashboardClient::of(&shop).await);
        History {
            seed,
            rng,
            shop,
            dashboard,
            credit_plans,
            markets,
            books: BTreeMap::new(),
            files: Vec::new(),
        }
    }

    /// Anything may be refused, as long as nothing fails.
    async fn act(&mut self) {
        let rng = &mut self.rng;
        let (plans, buyers) = self.markets.choose(rng).unwrap();
        let (pat, credit_plan) =
            (buyers.choose(rng).unwrap(), self.credit_plans.choose(rng).unwrap());
        let reply = match rng.random_range(0..12) {
            0..3 => pat.buy(plans.choose(rng).unwrap()).await,
            3..5 => pat.save_card(CARDS.choose(rng).unwrap()).await,
            5 => {
                let order = pat.checkout("subscription", json!({"plan_id": credit_plan.id})).await;
                match order.body["checkout_session_id"].as_str() {
                    Some(session) => self.shop.complete(session, json!({})).await,
                    None => order,
                }
            }
            6 => pat.spend(&rng.random_range(1..40).to_string()).await,
            7 => pat.send("usages", json!({"units": rng.random_range(1..900)})).await,
            8 => self.shop.patch(&pat.path, json!({"reference_id": unique("own")})).await,
            _ => {
                let charge = pat.charges().await.items().choose(rng).unwrap()["charge_id"].text();
                let amounts = [json!({}), json!({"amount": "3"}), json!({"amount": "1.25"})];
                let refund = amounts.choose(rng).unwrap().clone();
                self.shop.post(&format!("/v1/charges/{charge}/refunds"), refund).await
            }
        };
        assert!(reply.status < 500, "seed {}: {reply:?}", self.seed);
    }

    async fn live(&mut self, day: NaiveDate) {
        // The slow card's payments of the late evening end on the next day.
        let time = ["00:00", "11:30", "23:45"].choose(&mut self.rng).unwrap();
        self.shop.go_to(&format!("{day}T{time}")).await;
        self.act().await;
        let end = format!("{day}T23:59:59.999Z");
        self.shop.go_to(&end).await;
        let settled = format!(
            "SELECT concat_ws(' ', id, charge_id, currency, CASE kind WHEN 'refund' THEN -amount ELSE amount END)
             FROM sandbox_payments WHERE NOT declined AND settles_at <= '{end}' AND {}",
            self.shop.rows()
        );
        let movement = |line: &String| {
            let cells: Vec<_> = line.split(' ').collect();
            Movement {
                provider_id: PaymentId(cells[0].parse().unwrap()).to_string(),
                charge_id: ChargeId(cells[1].parse().unwrap()).to_string(),
                currency: cells[2].into(),
                amount: decimal(cells[3]),
            }
        };
        let lines = Server::shared().await.database.texts(&settled).await;
        self.books.insert(day, lines.iter().map(movement).collect());
    }

    /// What the provider moved in so many days up to `last`.
    fn moved(&self, last: NaiveDate, days: u32) -> Vec<Movement> {
        let before = self.books.get(&(last - Days::new(days.into()))).cloned().unwrap_or_default();
        self.books[&last].difference(&before).cloned().collect()
    }

    async fn check_month(&mut self, last: NaiveDate) {
        let place = format!("seed {}, the month to {last}", self.seed);
        let (moved, month) = (self.moved(last, last.day()), last.format("%Y-%m").to_string());
        let range = format!("?from={month}-01&to={last}");

        let file = rows(&self.dashboard, &format!("transactions.csv{range}")).await;
        assert!(file.is_sorted_by_key(|row| row["date"].clone()), "{place}");
        let mut exported = Vec::new();
        for row in file {
            let [provider_id, charge_id, currency] =
                ["provider_id", "charge_id", "currency"].map(|it| row[it].clone());
            let amount = decimal(&row["amount"]);
            assert_eq!(row["type"], if amount.is_sign_negative() { "refund" } else { "payment" });
            exported.push(Movement { provider_id, charge_id, currency, amount });
        }
        exported.sort();
        assert_eq!(exported, moved, "{place}: transactions.csv");

        let paid = payments(&moved, Decimal::ONE);
        let file = rows(&self.dashboard, &format!("charges.csv{range}")).await;
        let succeeded = file.iter().filter(|row| row["status"] == "succeeded");
        let listed =
            by_charge(succeeded.map(|row| (row["charge_id"].clone(), decimal(&row["amount"]))));
        assert_eq!(listed, paid, "{place}: charges.csv");

        let charges = self.shop.list("/v1/charges").await;
        let field = |charge: &Value, name: &str| {
            (charge["charge_id"].text(), decimal(&charge[name].text()))
        };
        let in_month =
            |it: &&Value| it["paid_at"].as_str().is_some_and(|at| at.starts_with(&month));
        let listed =
            by_charge(charges.items().iter().filter(in_month).map(|it| field(it, "amount")));
        assert_eq!(listed, paid, "{place}: the API's payments");
        // The API gives a charge's refunds so far.
        let refunded = by_charge(charges.items().iter().map(|it| field(it, "refunded")));
        assert_eq!(refunded, payments(&self.books[&last], -Decimal::ONE), "{place}: its refunds");

        for days in [7, 30, 90] {
            let moved = self.moved(last, days);
            for currency in CURRENCIES {
                let page = self.dashboard.page(&format!("?days={days}&currency={currency}")).await;
                let sums = [Decimal::ONE, -Decimal::ONE].map(|sign| {
                    payments(moved.iter().filter(|it| it.currency == currency), sign)
                        .values()
                        .sum::<Decimal>()
                });
                let shown = ["collected", "refunded"].map(|name| decimal(&figure(&page, name)));
                assert_eq!(shown, sums, "{place}: the overview of {days} days in {currency}");
            }
        }

        let path = format!("/exports/transactions.csv{range}");
        self.files.push((path.clone(), self.dashboard.page(&path).await));
        for (path, text) in &self.files {
            assert_eq!(self.dashboard.page(path).await, *text, "{place}: {path} has changed");
        }
    }
}

async fn run(seed: u64) {
    let mut history = History::begin(seed).await;
    let first = NaiveDate::from_ymd_opt(2027, 3, 1).unwrap();
    for day in first.iter_days().take_while(|day| day.month() < 6) {
        history.live(day).await;
        if (day + Days::new(1)).day() == 1 {
            history.check_month(day).await;
        }
    }
    let (database, own) = (&Server::shared().await.database, history.shop.rows());
    for rows in [
        "status = 'failed'",
        "kind = 'refund' AND reason IS NULL",
        "kind = 'refund' AND reason IS NOT NULL",
    ] {
        let count = format!("SELECT count(*) FROM payments WHERE {rows} AND {own}");
        assert!(database.count(&count).await > 0, "seed {seed} made no payment with {rows}");
    }
}

#[tokio::test]
async fn every_report_agrees_with_the_providers_books_and_past_months_stay() {
    match std::env::var("BASALT_REPORT_SEED") {
        Ok(seed) => run(seed.parse().expect("a number")).await,
        Err(_) => drop(join_all([1, 2].map(run)).await),
    }
}
