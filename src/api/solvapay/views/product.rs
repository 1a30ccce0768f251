//! Products and their MCP configuration.

use serde_json::Value;

use super::object;
use super::plan::PlanView;
use crate::api::wire::Timestamp;
use crate::domain::currency::Currency;
use crate::domain::ids::{ProductPlanId, short_reference};
use crate::domain::product::listing::{Listing, Product, ProductStatus};
use crate::domain::product::mcp::{Tool, ToolAccess};
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::terms::TaxBehavior;
use crate::service::products::catalog::Figures;

/// For a product that was given no type, since the Python SDK insists on one.
pub(in crate::api::solvapay) const PLAIN_TYPE: &str = "other";

view! {
    ToolView as SdkTool {
        name: String,
        /// Open to everyone.
        no_plan: bool,
        /// The references of the plans that open it.
        plan_ids: Vec<String>,
        /// Only those plans open it, so with none of them left it is closed.
        restricted: bool,
    } optional {
        description: String,
    }
}

impl From<&Tool> for ToolView {
    fn from(tool: &Tool) -> Self {
        let plans = match &tool.access {
            ToolAccess::Plans(plans) => Some(plans),
            ToolAccess::Everyone | ToolAccess::General => None,
        };
        Self {
            name: tool.name.clone(),
            no_plan: tool.access == ToolAccess::Everyone,
            plan_ids: plans.into_iter().flatten().map(|plan| plan.reference()).collect(),
            restricted: plans.is_some(),
            description: tool.description.clone(),
        }
    }
}

view! {
    McpView as SdkMcp {
        mcp_server_ref: String,
        mcp_subdomain: String,
        /// The origin itself: basalt decides access, and proxies nothing.
        mcp_proxy_url: String,
        origin_url: String,
        tools: Vec<ToolView>,
    } optional {
        /// The product's default plan.
        default_plan_ref: String,
    }
}

impl McpView {
    pub fn of(product: &Product) -> Option<Self> {
        let mcp = product.mcp.as_ref()?;
        let reference = short_reference("mcp_", product.id.0);
        let subdomain = || reference.replace('_', "-").to_lowercase();
        Some(Self {
            mcp_subdomain: mcp.subdomain.clone().unwrap_or_else(subdomain),
            mcp_server_ref: reference,
            mcp_proxy_url: mcp.origin_url.clone(),
            origin_url: mcp.origin_url.clone(),
            tools: mcp.tools.iter().map(ToolView::from).collect(),
            default_plan_ref: product.default_plan_id.map(ProductPlanId::reference),
        })
    }
}

view! {
    /// A product without its plans or its revenue.
    ProductHead as SdkProductHead {
        #[schema(examples("prd_4H8TW1ZC"))]
        reference: String,
        name: String,
        product_type: String,
        /// The same as `productType`.
        r#type: String,
        status: ProductStatus,
        is_mcp_pay: bool,
        default_currency: String,
        created_at: Timestamp,
        updated_at: Timestamp,
    } optional {
        description: String,
        image_url: String,
        tax_behavior: TaxBehavior,
        config: Value,
        metadata: Value,
        mcp: McpView,
    }
}

impl From<&Product> for ProductHead {
    fn from(product: &Product) -> Self {
        let product_type = product.product_type.as_deref().unwrap_or(PLAIN_TYPE);
        Self {
            reference: product.reference.clone(),
            name: product.name.clone(),
            product_type: product_type.into(),
            r#type: product_type.into(),
            status: product.status,
            is_mcp_pay: product.is_mcp_pay,
            default_currency: product.default_currency.unwrap_or(Currency::USD).to_string(),
            created_at: Timestamp(product.created_at),
            updated_at: Timestamp(product.updated_at),
            description: product.description.clone(),
            image_url: product.image_url.clone(),
            tax_behavior: product.tax_behavior,
            config: object(&product.config),
            metadata: object(&product.metadata),
            mcp: McpView::of(product),
        }
    }
}

view! {
    ProductView as SdkProduct {
        #[serde(flatten)]
        head: ProductHead,
        /// The cents that its purchases have paid in USD, less refunds.
        balance: i64,
        /// The charges that its purchases have paid, in any currency.
        total_transactions: i64,
        plans: Vec<PlanView>,
    }
}

impl ProductView {
    pub fn new(listing: &Listing, figures: &Figures) -> Self {
        let revenue = figures.takings.get(&listing.product.id);
        Self {
            head: (&listing.product).into(),
            balance: revenue.map_or(0, |revenue| Currency::USD.minor(revenue.dollars)),
            total_transactions: revenue.map_or(0, |revenue| revenue.payments),
            plans: listing
                .live_plans()
                .map(|plan| PlanView::listed(listing, plan, figures))
                .collect(),
        }
    }
}

impl PlanView {
    pub fn listed(listing: &Listing, plan: &ProductPlan, figures: &Figures) -> Self {
        let sold = figures.sold.get(&plan.id).copied().unwrap_or(0);
        Self::new(plan, listing.product.default_plan_id == Some(plan.id), sold)
    }
}
