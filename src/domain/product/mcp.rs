//! Which plans open which tools of an MCP server. Its default plan is the product's.

use serde::{Deserialize, Serialize};

use super::listing::Listing;
use super::plan::ProductPlan;
use crate::domain::calendar::Time;
use crate::domain::currency::Currency;
use crate::domain::ids::ProductPlanId;
use crate::domain::refusal::Refusal;

pub const MAX_TOOLS: usize = 500;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mcp {
    /// Kept for the merchant, and never fetched.
    pub origin_url: String,
    pub subdomain: Option<String>,
    pub tools: Vec<Tool>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Tool {
    pub name: String,
    pub description: Option<String>,
    pub access: ToolAccess,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToolAccess {
    Everyone,
    /// Whoever may use the product.
    General,
    /// Customers on one of these. With none left, nobody.
    Plans(Vec<ProductPlanId>),
}

/// A tool as the merchant describes it.
#[derive(Debug, Clone, Default)]
pub struct ToolMapping {
    pub name: String,
    pub description: Option<String>,
    pub no_plan: Option<bool>,
    /// Each a plan's key or its reference.
    pub plan_keys: Vec<String>,
}

impl Mcp {
    pub fn tool(&self, name: &str) -> Option<&Tool> {
        self.tools.iter().find(|tool| tool.name == name)
    }

    /// Replaces each tool's plans with what `keep` makes of them.
    pub(crate) fn keep_plans(&mut self, keep: impl Fn(ProductPlanId) -> Option<ProductPlanId>) {
        for tool in &mut self.tools {
            if let ToolAccess::Plans(plans) = &mut tool.access {
                *plans = plans.iter().copied().filter_map(&keep).collect();
            }
        }
    }
}

fn refuse(code: &'static str, path: &str, cause: impl std::fmt::Display) -> Refusal {
    Refusal { code, ..Refusal::invalid(path, cause) }
}

impl ProductPlan {
    /// This plan without its prices and quotas, for a caller that states them all afresh.
    pub fn for_restating(&self) -> Self {
        let mut plan = self.clone();
        let terms = plan.terms_mut();
        (terms.price, terms.currency) = (0, Currency::USD);
        (terms.billing_cycle, terms.billing_model) = (None, None);
        (terms.credits_per_unit, terms.free_units, terms.limit) = (0, 0, 0);
        terms.features = None;
        terms.pricing_options.clear();
        plan
    }
}

impl Listing {
    pub fn require_mcp(&self) -> Result<&Mcp, Refusal> {
        self.product.mcp.as_ref().ok_or_else(|| match self.product.is_mcp_pay {
            true => refuse("NO_MCP_SERVER", "product_ref", "names a product with no MCP server"),
            false => refuse("NOT_MCP_PRODUCT", "product_ref", "is not that of an MCP product"),
        })
    }

    pub fn plan_with_key(&self, key: &str) -> Option<&ProductPlan> {
        self.live_plans().find(|plan| plan.key.as_deref() == Some(key))
    }

    /// Makes `plans` the only ones. Unless the default is among them and still as free as it was,
    /// the first that needs no payment becomes the default. A product that had such a plan and no
    /// default goes on without one.
    pub fn replace_plans(&mut self, plans: Vec<ProductPlan>, now: Time) -> Result<(), Refusal> {
        let had_free_default = self.default_plan().is_some_and(|it| !it.terms.requires_payment());
        let wants_default = self.default_plan().is_some()
            || self.live_plans().all(|plan| plan.terms.requires_payment());
        let is_kept = |id| plans.iter().any(|plan| plan.id == id);
        let dropped: Vec<_> =
            self.live_plans().map(|it| it.id).filter(|id| !is_kept(*id)).collect();
        for id in dropped {
            self.delete_plan(id, now);
        }
        let keys: Vec<_> = plans.iter().map(|plan| plan.key.clone()).collect();
        for (at, plan) in plans.into_iter().enumerate() {
            if keys[..at].contains(&plan.key) {
                return Err(Refusal::invalid(&format!("plans.{at}.key"), "is another plan's too"));
            }
            self.put_plan(plan, None, now).map_err(|it| it.under(&format!("plans.{at}")))?;
        }
        let is_unfit = |it: &ProductPlan| had_free_default && it.terms.requires_payment();
        if wants_default && self.default_plan().is_none_or(is_unfit) {
            let free = self.live_plans().find(|plan| !plan.terms.requires_payment());
            self.product.default_plan_id = free.map(|plan| plan.id);
        }
        Ok(())
    }

    /// Sets the access to each of `tools`, adding those that are new. `field` is where they were.
    pub fn map_tools(&mut self, tools: &[ToolMapping], field: &str) -> Result<(), Refusal> {
        let mut mcp = self.require_mcp()?.clone();
        for (at, mapping) in tools.iter().enumerate() {
            let path = format!("{field}.{at}");
            if tools[..at].iter().any(|other| other.name == mapping.name) {
                return Err(refuse("DUPLICATE_TOOL_NAME", &format!("{path}.name"), "is repeated"));
            }
            let known = mcp.tool(&mapping.name);
            let description = mapping.description.clone().or_else(|| known?.description.clone());
            let tool = Tool {
                name: mapping.name.clone(),
                description: description.filter(|text| !text.trim().is_empty()),
                access: self.access_for(mapping, known.map(|tool| &tool.access), &path)?,
            };
            match mcp.tools.iter_mut().find(|known| known.name == tool.name) {
                Some(known) => *known = tool,
                None => mcp.tools.push(tool),
            }
        }
        if mcp.tools.len() > MAX_TOOLS {
            return Err(Refusal::invalid(field, format!("would make over {MAX_TOOLS} tools")));
        }
        self.product.mcp = Some(mcp);
        Ok(())
    }

    fn access_for(
        &self,
        mapping: &ToolMapping,
        before: Option<&ToolAccess>,
        path: &str,
    ) -> Result<ToolAccess, Refusal> {
        let mut plans = Vec::new();
        for (at, key) in mapping.plan_keys.iter().enumerate() {
            let plan = self.plan_with_key(key).or_else(|| self.find_plan(key).ok());
            let code =
                if key.starts_with("pln_") { "UNKNOWN_PLAN_REFERENCE" } else { "UNKNOWN_PLAN_KEY" };
            let unknown = || refuse(code, &format!("{path}.plan_keys.{at}"), "names no plan");
            let id = plan.ok_or_else(unknown)?.id;
            if !plans.contains(&id) {
                plans.push(id);
            }
        }
        Ok(match (mapping.no_plan, before) {
            (Some(true), _) => ToolAccess::Everyone,
            (_, Some(ToolAccess::Plans(_))) => ToolAccess::Plans(plans),
            _ if !plans.is_empty() => ToolAccess::Plans(plans),
            (None, Some(ToolAccess::Everyone)) => ToolAccess::Everyone,
            _ => ToolAccess::General,
        })
    }
}

#[doc(hidden)]
pub use self::MAX_TOOLS as MOST_TOOLS;
