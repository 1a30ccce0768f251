//! `/products`.

use std::sync::Arc;

use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::error::{Rejection, Reply};
use super::fields::{Slice, Text, required, set};
use super::views::product::{PLAIN_TYPE, ProductView};
use super::views::view;
use super::{Created, created};
use crate::api::doubts::Doubts;
use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{Dates, Filters};
use crate::api::input::{CurrencyCode, Metadata, Name, WebUrl};
use crate::api::schemas::requiring;
use crate::api::{Json, Routes};
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::product::listing::{Listing, Product, ProductStatus};
use crate::domain::product::terms::TaxBehavior;
use crate::service::Tenant;
use crate::service::products::catalog::{self, Deletion};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_products, create_product))
        .routes(routes!(get_product, update_product, delete_product))
        .routes(routes!(clone_product))
}

crate::input! { camel:
    /// In an update, an absent field stays.
    #[derive(ToSchema)]
    #[schema(as = SdkProductInput, rename_all = "camelCase",
        examples(json!({"name": "Weather API", "description": "Forecasts by the request"})))]
    pub(super) struct ProductInput {
        /// Required for a new product.
        name: Option<Name>,
        description: Option<Text>,
        image_url: Option<Option<WebUrl>>,
        product_type: Option<Name>,
        /// Another spelling of `productType`.
        r#type: Option<Name>,
        default_currency: Option<CurrencyCode>,
        tax_behavior: Option<TaxBehavior>,
        /// The plans of an inactive product cannot be bought.
        status: Option<ProductStatus>,
        /// Read only for a new product.
        is_mcp_pay: Option<bool>,
        config: Option<Metadata>,
        metadata: Option<Metadata>,
    }
}

requiring!(SdkNewProduct, ProductInput, ["name"]);

impl ProductInput {
    /// What `productType` and `type` say, where that is not what `product` shows.
    fn changed_types(&self, product: Option<&Product>) -> [Option<&Name>; 2] {
        let shown = product.map(|it| it.product_type.as_deref().unwrap_or(PLAIN_TYPE));
        [&self.product_type, &self.r#type]
            .map(|name| name.as_ref().filter(|name| Some(name.as_str()) != shown))
    }

    /// No charge depends on a product's type, so a disagreement about it is not refused.
    pub(super) fn doubt(&self, product: Option<&Product>) -> Option<Doubt> {
        let [Some(one), Some(other)] = self.changed_types(product) else { return None };
        let cause = "and productType are one field, and differ";
        (one != other).then(|| Doubt::new(DoubtKind::Disagreement, "type", cause))
    }

    pub(super) fn apply(&self, product: &mut Product) {
        let document = |value: &Option<Metadata>| value.as_ref().map(|it| Some(it.0.clone()));
        let product_type = self.changed_types(Some(product)).into_iter().flatten().next();
        set(&mut product.name, self.name.as_ref().map(|name| name.0.clone()));
        set(&mut product.description, self.description.as_ref().map(Text::said));
        set(&mut product.image_url, self.image_url.clone().map(|url| url.map(|it| it.0)));
        set(&mut product.product_type, product_type.map(|name| Some(name.0.clone())));
        set(&mut product.default_currency, self.default_currency.map(|code| Some(code.0)));
        set(&mut product.tax_behavior, self.tax_behavior.map(Some));
        set(&mut product.status, self.status);
        set(&mut product.config, document(&self.config));
        set(&mut product.metadata, document(&self.metadata));
    }
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct ProductFilter {
        /// Text in the name or the description, in any letter case.
        search: Option<String>,
        status: Option<ProductStatus>,
        is_mcp_pay: Option<bool>,
    }
}

impl ProductFilter {
    fn admits(&self, product: &Product) -> bool {
        let mentions = |wanted: &String| {
            let mut texts = product.description.iter().chain([&product.name]);
            texts.any(|text| text.to_lowercase().contains(&wanted.to_lowercase()))
        };
        self.status.is_none_or(|status| status == product.status)
            && self.is_mcp_pay.is_none_or(|wanted| wanted == product.is_mcp_pay)
            && self.search.as_ref().is_none_or(mentions)
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkCloneInput, rename_all = "camelCase",
        examples(json!({"name": "Weather API (EU)"})))]
    struct CloneInput {
        name: Option<Name>,
        /// Another spelling of `name`.
        new_name: Option<Name>,
    }
}

view! {
    ProductList as SdkProductList {
        /// Newest first.
        products: Vec<ProductView>,
        total: usize,
        limit: i64,
        offset: i64,
    }
}

view! {
    Deleted as SdkProductDeleted {
        success: bool,
        action: Deletion,
    }
}

pub(super) async fn show(
    tenant: &Tenant,
    listing: &Arc<Listing>,
) -> Result<ProductView, Rejection> {
    Ok(ProductView::new(listing, &catalog::figures(tenant, std::slice::from_ref(listing)).await?))
}

/// List products
#[utoipa::path(get, path = "/products", tag = "Products", params(ProductFilter, Dates, Slice),
    responses((status = OK, body = ProductList)))]
async fn list_products(
    tenant: Tenant,
    Query(filter): Query<ProductFilter>,
    Filters(dates): Filters<Dates>,
    Query(slice): Query<Slice>,
) -> Reply<ProductList> {
    let config = tenant.config().await?;
    let created = dates.range();
    let is_wanted = |it: &Product| filter.admits(it) && created.contains(it.created_at);
    let found: Vec<_> =
        config.catalog.products.live().filter(|it| is_wanted(&it.product)).collect();
    let (limit, offset) = slice.bounds(100);
    let page: Vec<_> =
        found.iter().copied().skip(offset as usize).take(limit as usize).cloned().collect();
    let figures = catalog::figures(&tenant, &page).await?;
    let products = page.iter().map(|listing| ProductView::new(listing, &figures)).collect();
    Ok(Json(ProductList { products, total: found.len(), limit, offset }))
}

/// Create a product
#[utoipa::path(post, path = "/products", tag = "Products", request_body = SdkNewProduct,
    responses((status = CREATED, body = ProductView)))]
async fn create_product(
    tenant: Tenant,
    doubts: Doubts,
    Body(new): Body<ProductInput>,
) -> Created<ProductView> {
    doubts.raise(new.doubt(None))?;
    required(new.name.as_ref(), "name")?;
    let describe = |listing: &mut Listing, _| {
        new.apply(&mut listing.product);
        listing.product.is_mcp_pay = new.is_mcp_pay.unwrap_or(false);
        Ok(())
    };
    created(show(&tenant, &catalog::create(&tenant, describe).await?).await?)
}

/// Get a product with its plans
#[utoipa::path(get, path = "/products/{productRef}", tag = "Products",
    params(("productRef" = String, Path)),
    responses((status = OK, body = ProductView)))]
async fn get_product(tenant: Tenant, Id(product): Id) -> Reply<ProductView> {
    Ok(Json(show(&tenant, &catalog::get(&tenant, &product).await?).await?))
}

/// Change a product
#[utoipa::path(put, path = "/products/{productRef}", tag = "Products",
    params(("productRef" = String, Path)),
    request_body = ProductInput, responses((status = OK, body = ProductView)))]
async fn update_product(
    tenant: Tenant,
    doubts: Doubts,
    Id(product): Id,
    Body(edit): Body<ProductInput>,
) -> Reply<ProductView> {
    doubts.raise(edit.doubt(Some(&catalog::get(&tenant, &product).await?.product)))?;
    let change = |listing: &mut Listing, _| {
        edit.apply(&mut listing.product);
        Ok(())
    };
    let (listing, ()) = catalog::update(&tenant, &product, change).await?;
    Ok(Json(show(&tenant, &listing).await?))
}

/// Delete a product
///
/// It goes on serving its purchases.
#[utoipa::path(delete, path = "/products/{productRef}", tag = "Products",
    params(("productRef" = String, Path)),
    responses((status = OK, body = Deleted)))]
async fn delete_product(tenant: Tenant, Id(product): Id) -> Reply<Deleted> {
    Ok(Json(Deleted { success: true, action: catalog::delete(&tenant, &product).await? }))
}

/// Copy a product and its plans under new references
#[utoipa::path(post, path = "/products/{productRef}/clone", tag = "Products",
    params(("productRef" = String, Path)),
    request_body = CloneInput, responses((status = CREATED, body = ProductView)))]
async fn clone_product(
    tenant: Tenant,
    Id(product): Id,
    Body(copy): Body<CloneInput>,
) -> Created<ProductView> {
    let name = copy.name.or(copy.new_name).map(|name| name.0);
    created(show(&tenant, &catalog::duplicate(&tenant, &product, name.as_deref()).await?).await?)
}
