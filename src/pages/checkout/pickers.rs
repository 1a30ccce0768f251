//! Picking a product's plan, its tier and its currency.

use maud::{Markup, html};

use super::{Visit, product};
use crate::domain::checkout::{Choices, Order};
use crate::domain::currency::Currency;
use crate::domain::product::offer::{FrozenPlan, Offer};
use crate::domain::product::order::{Menu, ProductOrder};
use crate::pages::kit::parts::{Tone, badge, field};
use crate::pages::kit::{Form, PageResult};
use crate::service::products::sales;

pub struct PlanOptions {
    menu: Menu,
    plans: Vec<PlanOption>,
}

struct PlanOption {
    plan: FrozenPlan,
    /// What the customer has of this plan now.
    held: Option<Offer>,
    is_full: bool,
}

impl PlanOption {
    fn reference(&self) -> String {
        self.plan.item.plan_id.reference()
    }

    fn tier<'a>(&'a self, wanted: Option<&str>) -> Option<&'a str> {
        let mut names = self.plan.terms.pricing_tiers.iter().map(|tier| tier.name.as_str());
        let held = self.held.as_ref().and_then(|held| held.tier.as_deref());
        // A form's fields come back trimmed.
        let named = names.clone().find(|name| Some(name.trim()) == wanted.map(str::trim));
        named.or(names.clone().find(|name| Some(*name) != held)).or(names.next())
    }

    fn currency(&self, wanted: Option<Currency>) -> Currency {
        let options = &self.plan.terms.pricing_options;
        let default = options.iter().find(|option| option.default).map(|option| option.currency);
        let offered = self.plan.currencies();
        let found = [wanted, default].into_iter().flatten().find(|it| offered.contains(it));
        found.unwrap_or(self.plan.terms.currency)
    }

    fn price(&self, tier: Option<&str>, currency: Option<Currency>) -> String {
        let offer = self.plan.pick(tier, Some(self.currency(currency)));
        let (figure, per) = offer.map(|offer| product::price(&offer)).unwrap_or_default();
        format!("{figure} {per}")
    }

    fn least_price(&self, currency: Option<Currency>) -> String {
        let cheapest = self.plan.terms.pricing_tiers.iter().min_by_key(|tier| tier.price);
        match cheapest {
            Some(tier) => format!("From {}", self.price(Some(&tier.name), currency)),
            None => self.price(None, currency),
        }
    }
}

impl PlanOptions {
    pub(super) async fn of(visit: &Visit) -> PageResult<Option<Self>> {
        let Order::Product(ProductOrder::Menu(menu)) = &visit.session.checkout.order else {
            return Ok(None);
        };
        let plans = match menu.plans.as_slice() {
            // The rules say why a lone plan cannot be had, if it cannot.
            [only] => vec![(only.clone(), true)],
            _ => sales::plans_on_offer(&visit.tenant, &visit.session).await?,
        };
        let option = |(plan, has_room): (FrozenPlan, bool)| {
            let mut offers = visit.buyer.account.running_purchases().map(|it| &it.offer);
            let held = offers.find(|offer| offer.item == plan.item).cloned();
            PlanOption { is_full: !has_room && held.is_none(), plan, held }
        };
        Ok(Some(Self { menu: menu.clone(), plans: plans.into_iter().map(option).collect() }))
    }

    pub fn has_alternatives(&self) -> bool {
        let varies = |it: &PlanOption| {
            it.plan.terms.pricing_tiers.len() > 1 || it.plan.currencies().len() > 1
        };
        self.plans.len() > 1 || self.plans.iter().any(varies)
    }

    fn named(&self, reference: Option<&str>) -> Option<&PlanOption> {
        self.plans.iter().find(|option| Some(option.reference().as_str()) == reference)
    }

    /// What `form` picks. A tier or a currency that the picked plan lacks gives way to one it has.
    pub fn choices(&self, form: &Form) -> Choices {
        let suggested = self.plans.iter().min_by_key(|it| (it.is_full, it.held.is_some()));
        let picked = match form.text("plan") {
            None => suggested,
            reference => self.named(reference),
        };
        let Some(picked) = picked else {
            let first = self.menu.plans.first().map(|plan| plan.item.plan_id.reference());
            return Choices {
                plan_ref: form.text("plan").map(Into::into).or(first),
                ..Choices::default()
            };
        };
        let tier = form.text("tier").or(self.menu.pricing_tier.as_deref());
        let held = picked.held.as_ref().map(|offer| offer.currency);
        let currency = form.text("currency").and_then(Currency::parse).or(self.menu.currency);
        Choices {
            plan_ref: Some(picked.reference()),
            pricing_tier: picked.tier(tier).map(Into::into),
            currency: Some(picked.currency(currency.or(held))),
            ..Choices::default()
        }
    }

    pub fn render(&self, choices: &Choices) -> Markup {
        let picked = self.named(choices.plan_ref.as_deref());
        html! {
            @if self.plans.len() > 1 {
                fieldset.choices {
                    legend { "Plan" }
                    @for option in &self.plans { (plan_radio(option, choices)) }
                }
            }
            @if let Some(picked) = picked { (tier_radios(picked, choices)) (currencies(picked, choices)) }
        }
    }
}

fn plan_radio(option: &PlanOption, choices: &Choices) -> Markup {
    let reference = option.reference();
    let is_picked = choices.plan_ref.as_ref() == Some(&reference);
    html! {
        label.choice {
            input type="radio" id=(reference) name="plan" value=(reference) checked[is_picked]
                disabled[option.is_full && !is_picked];
            span {
                span.strong { (option.plan.terms.name) } " "
                @if option.held.is_some() { (badge(Tone::Info, "Yours")) }
                @if option.is_full { (badge(Tone::Plain, "Sold out")) }
            }
            span.muted.small { (option.least_price(choices.currency)) }
        }
    }
}

fn tier_radios(option: &PlanOption, choices: &Choices) -> Markup {
    let tiers = &option.plan.terms.pricing_tiers;
    let held = option.held.as_ref().and_then(|offer| offer.tier.as_ref());
    html! {
        @if tiers.len() > 1 {
            fieldset.choices {
                legend { "Tier" }
                @for (number, tier) in tiers.iter().enumerate() {
                    label.choice {
                        input type="radio" id={ "tier-" (number) } name="tier" value=(tier.name)
                            checked[choices.pricing_tier.as_ref() == Some(&tier.name)];
                        span {
                            span.strong { (tier.name) } " "
                            @if held == Some(&tier.name) { (badge(Tone::Info, "Yours")) }
                        }
                        span.muted.small { (option.price(Some(&tier.name), choices.currency)) }
                    }
                }
            }
        }
    }
}

fn currencies(option: &PlanOption, choices: &Choices) -> Markup {
    let offered = option.plan.currencies();
    html! {
        @if offered.len() > 1 {
            (field("Currency", "", html! {
                select #currency name="currency" {
                    @for currency in &offered {
                        option selected[choices.currency == Some(*currency)] { (currency.code()) }
                    }
                }
            }))
        }
    }
}
