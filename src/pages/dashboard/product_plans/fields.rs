//! The fields of a product plan's form.

use maud::{Markup, html};

use super::terms::{OPTION, PRICING_TIER, USAGE_TIER};
use crate::domain::product::plan::PlanStatus;
use crate::domain::product::terms::{BillingCycle, BillingModel, PlanType, ProrationMethod};
use crate::pages::dashboard::form_state::{FormState, field};
use crate::pages::dashboard::layout::card;

pub fn all(state: &FormState, plan_type: PlanType) -> Markup {
    html! {
        input type="hidden" name="type" value=(plan_type.to_string());
        (card("Price", html! {}, price(state, plan_type)))
        (card("Usage", html! {}, usage(state, plan_type)))
        (card("Availability", html! {}, availability(state)))
    }
}

fn price(state: &FormState, plan_type: PlanType) -> Markup {
    let cycle = |it| match it {
        BillingCycle::Weekly => "Weekly",
        BillingCycle::Monthly => "Monthly",
        BillingCycle::Quarterly => "Quarterly",
        BillingCycle::Yearly => "Yearly",
        BillingCycle::Custom => "Every so many days",
    };
    let proration = |it| match it {
        ProrationMethod::Full => "Upgrades start now, at full price",
        ProrationMethod::Proportional => "Now, less what was unused",
        ProrationMethod::None => "At the period's end",
    };
    html! {
        (state.input(field("name", "Name").required()))
        (state.paragraph(field("description", "Description")))
        div.fields {
            (state.input(field("price", "Price").number().hint("Such as 49.00.")))
            (state.input(field("currency", "Currency").required()))
            (state.input(field("setupFee", "Setup fee").number().hint("Charged once.")))
        }
        @if plan_type == PlanType::OneTime {
            (state.checkbox("isRecurring", "on", "A customer can buy it again"))
        } @else {
            div.fields.two {
                (state.choice(field("billingCycle", "Billed"), cycle))
                (state.input(field("billingCycleDays", "Days in a period").number().hint("When billed every so many days.")))
                (state.input(field("trialDays", "Days of free trial").number()))
                (state.choice(field("proration", "A change to another plan"), proration))
            }
            (state.checkbox("autoRenew", "on", "Renews by itself"))
        }
        hr;
        (state.rows(
            field("pricingOptions", "Other currencies").hint("Nothing is converted: each has a price of its own."),
            &[field(OPTION[0], "Other currency"), field(OPTION[1], "Its price").number(), field(OPTION[2], "Its setup fee").number()],
            "Add a currency",
        ))
        @if plan_type == PlanType::Recurring {
            hr;
            (state.rows(
                field("pricingTiers", "Levels").hint("If there are any, the customer picks one and pays its price instead."),
                &[field(PRICING_TIER[0], "Level"), field(PRICING_TIER[1], "Price of the level").number()],
                "Add a level",
            ))
        }
    }
}

fn usage(state: &FormState, plan_type: PlanType) -> Markup {
    let model = |it| match it {
        BillingModel::PrePaid => "From the wallet, as it is used",
        BillingModel::PostPaid => "By card, at the period's end",
    };
    let rate = field("creditsPerUnit", "Credits for each unit")
        .number()
        .hint("10,000 credits are one dollar.");
    let limit = match plan_type {
        PlanType::Hybrid => field("limit", "Units included").hint("In each period's fee."),
        PlanType::OneTime => field("limit", "Max units").hint("In all. No limit if blank."),
        _ => field("limit", "Max units").hint("In a period. No limit if blank."),
    };
    html! {
        div.fields.two {
            (state.input(limit.number()))
            (state.input(field("freeUnits", "Free units").number()))
            @if matches!(plan_type, PlanType::UsageBased | PlanType::Hybrid) { (state.input(rate)) }
            @if plan_type == PlanType::UsageBased { (state.choice(field("billingModel", "Paid"), model)) }
            @if plan_type == PlanType::Hybrid {
                (state.input(field("maxOverage", "Max overage units").number().hint("No limit if blank.")))
            }
        }
        @if plan_type != PlanType::OneTime { (state.checkbox("rolloverUnusedUnits", "on", "Unused units roll over")) }
        @if plan_type == PlanType::Hybrid {
            hr;
            (state.rows(
                field("usageTiers", "Usage tiers").hint("Graduated rates in place of the one above, counted from the first unit beyond those included. Leave the last one open."),
                &[field(USAGE_TIER[0], "First unit").number(), field(USAGE_TIER[1], "Last unit").number(), field(USAGE_TIER[2], "Credits each").number()],
                "Add a tier",
            ))
        }
    }
}

fn availability(state: &FormState) -> Markup {
    let status = |it| match it {
        PlanStatus::Active => "Active",
        PlanStatus::Inactive => "Inactive",
        PlanStatus::Archived => "Archived",
    };
    html! {
        div.fields.two {
            (state.choice(field("status", "Status").hint("Only an active plan can be bought."), status))
            (state.input(field("maxActiveUsers", "Capacity").number().hint("Max active purchases. No limit if blank.")))
        }
        div {
            (state.checkbox("default", "on", "The product's default plan"))
            (state.checkbox("hidden", "on", "Sold only through a link that names it"))
        }
    }
}
