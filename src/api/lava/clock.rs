//! `/v1/test_clock`.

use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::api::extract::Body;
use crate::api::input::Moment;
use crate::api::wire::Timestamp;
use crate::api::{Json, Reply, Routes};
use crate::service::{Tenant, clock};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_test_clock, set_test_clock))
}

#[derive(Serialize, ToSchema)]
struct TestClock {
    now: Timestamp,
    /// Until it is first set, the clock shows real time.
    frozen: bool,
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"now": "2027-01-31T10:00:00Z"})))]
    struct TestClockSetting {
        now: Moment,
    }
}

/// Read a sandbox's clock
#[utoipa::path(get, path = "/v1/test_clock", tag = "Sandbox", responses((status = OK, body = TestClock)))]
async fn get_test_clock(tenant: Tenant) -> Reply<TestClock> {
    let (now, frozen) = clock::read(&tenant).await?;
    Ok(Json(TestClock { now: Timestamp(now), frozen }))
}

/// Set a sandbox's clock, which then stands still
///
/// The call returns when all work due up to `now` is done, each piece at its own moment. Once there
/// is a subscription, the clock cannot go back.
#[utoipa::path(post, path = "/v1/test_clock", tag = "Sandbox", request_body = TestClockSetting,
    responses((status = OK, body = TestClock)))]
async fn set_test_clock(tenant: Tenant, Body(setting): Body<TestClockSetting>) -> Reply<TestClock> {
    let now = setting.now.to_utc();
    clock::set(&tenant, now).await?;
    Ok(Json(TestClock { now: Timestamp(now), frozen: true }))
}
