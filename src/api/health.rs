//! Checks for load balancers. They need no key.

use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Json, Reply, Routes};
use crate::service::App;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(check_health)).routes(routes!(check_readiness))
}

#[derive(Serialize, ToSchema)]
struct Health {
    #[schema(examples("ok"))]
    status: &'static str,
}

/// Check that the process is up
#[utoipa::path(get, path = "/healthz", tag = "Health", responses((status = OK, body = Health)))]
async fn check_health() -> Json<Health> {
    Json(Health { status: "ok" })
}

/// Check that the database answers
#[utoipa::path(get, path = "/readyz", tag = "Health", responses((status = OK, body = Health)))]
async fn check_readiness(State(app): State<App>) -> Reply<Health> {
    app.ready().await?;
    Ok(Json(Health { status: "ok" }))
}
