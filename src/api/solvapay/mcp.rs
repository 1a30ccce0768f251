//! A product's MCP configuration: its plans by key, and the tools that they open.

use std::collections::BTreeMap;
use std::sync::Arc;

use utoipa::ToSchema;
use utoipa_axum::routes;

use super::error::{Rejection, Reply};
use super::fields::{Many, Text, both};
use super::plan_edit::PlanBody;
use super::plan_input::PlanInput;
use super::products::{self, ProductInput};
use super::views::product::{McpView, ProductView, ToolView};
use super::views::view;
use super::{Created, created};
use crate::api::doubts::Doubts;
use crate::api::extract::{Body, Id};
use crate::api::input::{Key, WebUrl};
use crate::api::{ApiError, Json, Routes};
use crate::domain::calendar::Time;
use crate::domain::product::listing::Listing;
use crate::domain::product::mcp::{MAX_TOOLS, Mcp, Tool, ToolAccess, ToolMapping};
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::terms::PlanType;
use crate::domain::refusal::Refusal;
use crate::service::products::catalog;
use crate::service::{Tenant, new_id};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(bootstrap_mcp_product)).routes(routes!(configure_mcp_plans))
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkMcpPlanKey)]
    struct Keyed {
        /// A plan that has this key already keeps its reference, and whatever is not named.
        key: Key,
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkToolInput, rename_all = "camelCase")]
    struct ToolInput {
        name: Key,
        description: Option<Text>,
        /// Open to everyone.
        no_plan: Option<bool>,
        /// The keys or references of the plans that open it.
        plan_keys: Option<Vec<Key>>,
    }
}

both! {
    /// A plan that is not hybrid.
    #[schema(as = SdkMcpPlanInput)]
    McpPlan { keyed: Keyed, input: PlanBody as PlanInput }
}

type Tools = Many<ToolInput, MAX_TOOLS>;

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkMcpServerInput, rename_all = "camelCase")]
    struct ServerInput {
        /// An `https` address.
        origin_url: WebUrl,
        mcp_domain: Option<Key>,
        /// The first that needs no payment becomes the default.
        plans: Option<Vec<McpPlan>>,
        #[schema(value_type = Option<Vec<ToolInput>>)]
        tools: Option<Tools>,
    }
}

both! {
    /// The origin is never fetched, so name its tools here.
    #[schema(as = SdkMcpBootstrap, examples(json!({
        "name": "Docs server", "originUrl": "https://mcp.example.com",
        "plans": [{"key": "free", "name": "Free", "price": 0, "currency": "USD", "freeUnits": 100},
            {"key": "pro", "name": "Pro", "price": 1900, "currency": "USD"}],
        "tools": [{"name": "search"}, {"name": "summarise", "planKeys": ["pro"]}]
    })))]
    Bootstrap { new: ServerInput, product: ProductInput }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkMcpPlans, rename_all = "camelCase",
        examples(json!({"toolMapping": [{"name": "summarise", "planKeys": ["free", "pro"]}]})))]
    struct Configuration {
        /// All of the product's plans. Any other is deleted.
        plans: Option<Vec<McpPlan>>,
        /// Tools that it does not name stay as they are.
        #[schema(value_type = Option<Vec<ToolInput>>)]
        tool_mapping: Option<Tools>,
    }
}

view! {
    ServerView as SdkMcpServer {
        reference: String,
        subdomain: String,
        /// The origin itself: basalt decides access, and proxies nothing.
        mcp_proxy_url: String,
        url: String,
        tools: Vec<ToolView>,
    } optional {
        default_plan_ref: String,
    }
}

view! {
    MappedPlan as SdkMappedPlan {
        reference: String,
        name: String,
    }
}

view! {
    Configured as SdkMcpConfigured {
        product: ProductView,
        mcp_server: ServerView,
        /// By key.
        plan_map: BTreeMap<String, MappedPlan>,
        /// Always false, since the origin is never fetched.
        tools_auto_mapped: bool,
    }
}

async fn show(tenant: &Tenant, listing: &Arc<Listing>) -> Result<Configured, Rejection> {
    let mcp = McpView::of(&listing.product).ok_or_else(|| Rejection(ApiError::internal()))?;
    let mapped = |plan: &ProductPlan| {
        Some((
            plan.key.clone()?,
            MappedPlan { reference: plan.reference.clone(), name: plan.terms.name.clone() },
        ))
    };
    Ok(Configured {
        product: products::show(tenant, listing).await?,
        mcp_server: ServerView {
            reference: mcp.mcp_server_ref,
            subdomain: mcp.mcp_subdomain,
            mcp_proxy_url: mcp.mcp_proxy_url,
            url: mcp.origin_url,
            tools: mcp.tools,
            default_plan_ref: mcp.default_plan_ref,
        },
        plan_map: listing.live_plans().filter_map(mapped).collect(),
        tools_auto_mapped: false,
    })
}

fn replace_plans(listing: &mut Listing, inputs: &[McpPlan], now: Time) -> Result<(), Refusal> {
    let mut plans = Vec::new();
    let (mut default, mut not_default) = (None, Vec::new());
    for (at, McpPlan { keyed: Keyed { key }, input }) in inputs.iter().enumerate() {
        let fresh = || ProductPlan::new(new_id(), listing.product.id, PlanType::Recurring, now);
        let mut plan = listing.plan_with_key(key).cloned().unwrap_or_else(fresh);
        plan.key = Some(key.0.clone());
        let path = format!("plans.{at}");
        match input.apply(&mut plan).map_err(|refusal| refusal.under(&path))? {
            Some(true) => default = Some(plan.id),
            Some(false) => not_default.push(plan.id),
            None => {}
        }
        if plan.terms.plan_type == PlanType::Hybrid {
            return Err(Refusal::invalid("type", "must not be hybrid here").under(&path));
        }
        plans.push(plan);
    }
    listing.replace_plans(plans, now)?;
    let implied = listing.product.default_plan_id.filter(|id| !not_default.contains(id));
    listing.product.default_plan_id = default.or(implied);
    Ok(())
}

/// A tool that is given no `planKeys` keeps its plans.
fn mappings(tools: &Option<Tools>, listing: &Listing) -> Vec<ToolMapping> {
    let plans_of = |name: &str| match listing.product.mcp.as_ref().and_then(|it| it.tool(name)) {
        Some(Tool { access: ToolAccess::Plans(plans), .. }) => {
            plans.iter().map(|plan| plan.reference()).collect()
        }
        _ => Vec::new(),
    };
    let mapping = |tool: &ToolInput| ToolMapping {
        name: tool.name.0.clone(),
        description: tool.description.as_ref().map(|text| text.0.clone()),
        no_plan: tool.no_plan,
        plan_keys: match &tool.plan_keys {
            Some(keys) => keys.iter().map(|key| key.0.clone()).collect(),
            None => plans_of(&tool.name),
        },
    };
    tools.iter().flat_map(|tools| &tools.0).map(mapping).collect()
}

/// Create a product for an MCP server, with its plans and tools
#[utoipa::path(post, path = "/products/mcp/bootstrap", tag = "MCP", request_body = Bootstrap,
    responses((status = CREATED, body = Configured)))]
async fn bootstrap_mcp_product(
    tenant: Tenant,
    doubts: Doubts,
    Body(Bootstrap { new, product }): Body<Bootstrap>,
) -> Created<Configured> {
    doubts.raise(product.doubt(None))?;
    let origin = url::Url::parse(&new.origin_url).ok().filter(|url| url.scheme() == "https");
    let origin = origin.ok_or_else(|| Refusal::invalid("originUrl", "must be an https address"))?;
    let describe = |listing: &mut Listing, now| {
        listing.product.name = origin.host_str().unwrap_or_default().to_owned();
        product.apply(&mut listing.product);
        listing.product.is_mcp_pay = true;
        listing.product.mcp = Some(Mcp {
            origin_url: new.origin_url.0.clone(),
            subdomain: new.mcp_domain.as_ref().map(|domain| domain.0.clone()),
            tools: Vec::new(),
        });
        replace_plans(listing, new.plans.as_deref().unwrap_or_default(), now)?;
        listing.map_tools(&mappings(&new.tools, listing), "tools")
    };
    created(show(&tenant, &catalog::create(&tenant, describe).await?).await?)
}

/// Replace an MCP product's plans, or map its tools to them
#[utoipa::path(put, path = "/products/{productRef}/mcp/plans", tag = "MCP",
    params(("productRef" = String, Path)),
    request_body = Configuration, responses((status = OK, body = Configured)))]
async fn configure_mcp_plans(
    tenant: Tenant,
    Id(product): Id,
    Body(edit): Body<Configuration>,
) -> Reply<Configured> {
    let change = |listing: &mut Listing, now| {
        listing.require_mcp()?;
        if let Some(plans) = &edit.plans {
            replace_plans(listing, plans, now)?;
        }
        listing.map_tools(&mappings(&edit.tool_mapping, listing), "toolMapping")
    };
    let (listing, ()) = catalog::update(&tenant, &product, change).await?;
    Ok(Json(show(&tenant, &listing).await?))
}
