//! One `Idempotency-Key` in two merchants' hands, on every route that the OpenAPI document gives
//! the header.

use super::walls::{Route, World, assert_apart, routes};
use crate::api::tenancy::all_fixtures;
use crate::support::*;

/// A merchant that has a valid call for each route.
struct Caller {
    world: World,
    fixtures: Vec<Fixture>,
    free: Plan,
}

impl Caller {
    async fn on(server: &Server) -> Caller {
        let world = World::on(server).await;
        let free = world.shop.monthly("0").await;
        Caller { fixtures: all_fixtures(&world.shop).await, free, world }
    }

    /// The same call twice.
    fn calls(&self, route: &Route) -> [Call; 2] {
        let shop = &self.world.shop;
        let calls = if route.path.contains('{') {
            let gap = |step| if str::starts_with(step, '{') { "{}" } else { step };
            let gapped = route.path.split('/').map(gap).collect::<Vec<_>>().join("/");
            let fixture = self.fixtures.iter().find(|it| it.method == "POST" && it.route == gapped);
            [(); 2].map(|()| fixture.expect(&gapped).call(shop))
        } else {
            let body = self.body(route);
            [(); 2].map(|()| shop.post(&route.path, body.clone()))
        };
        calls.map(|call| call.header("Idempotency-Key", &route.path))
    }

    fn body(&self, route: &Route) -> Value {
        let valid = || self.world.valid_body(route, "");
        match route.path.trim_start_matches("/v1/") {
            "secret_keys" | "sdk/products" => json!({"name": "New"}),
            "sdk/products/mcp/bootstrap" => crate::products::mcp::bootstrap_body(),
            "webhooks" => {
                json!({"name": "New", "url": self.world.shop.url(), "events": ["charge.disputed"]})
            }
            "subscriptions" => merged(valid(), json!({"plan_id": self.free.id})),
            "test_clock" => json!({"now": "2027-03-01T00:01:00Z"}),
            "requests/batch" => json!({"requests": [valid()]}),
            "sdk/usages/bulk" | "sdk/meter-events/bulk" => json!({"events": [valid()]}),
            _ => valid(),
        }
    }
}

#[tokio::test]
async fn on_every_route_a_key_is_its_merchants_own() {
    let server = Server::own(&["--allow-private-webhooks"]).await;
    let callers = [Caller::on(&server).await, Caller::on(&server).await];
    let mut routes = routes(&callers[0].world.shop).await;
    routes.retain(|route| route.takes_a_key);
    let mut refused = Vec::new();
    for route in &routes {
        let [[first, first_again], [second, second_again]] =
            callers.each_ref().map(|caller| caller.calls(route));
        let first = first.await;
        if first.status >= 300 {
            // A refusal is not kept, so the key is spent on another call.
            let spending = callers[0].world.shop.post("/v1/customers", json!({}));
            spending.header("Idempotency-Key", &route.path).await.ok();
        }
        let second = second.await;
        let outcome =
            |it: &Reply| (it.status, it.body["error"]["code"].clone(), it.body["code"].clone());
        assert_eq!(outcome(&second), outcome(&first), "{second:?}, but {first:?}");
        assert_eq!(second.header("idempotent-replayed"), None, "{second:?}");
        assert_apart(&first.text, &second.text, &route.path);
        if first.status >= 300 {
            assert!(first_again.await.text.contains("idempotency_key_reused"), "{}", route.path);
            refused.push(route.path.as_str());
            continue;
        }
        for (answer, again) in [(first, first_again.await), (second, second_again.await)] {
            match route.path.as_str() {
                "/v1/sdk/usages" => {
                    assert_eq!(answer.body["reference"], again.body["reference"]);
                    assert!(again.text.contains("duplicate") && !answer.text.contains("duplicate"));
                }
                _ => {
                    assert_eq!(again.header("idempotent-replayed"), Some("true"), "{again:?}");
                    assert_eq!(again.text, answer.text);
                }
            }
        }
    }
    assert!(routes.len() > 40, "only {} routes were found", routes.len());
    // These need declined overage, or Stripe keys.
    let expected =
        ["charges/{id}/void", "checkout_sessions/{id}/card_setup", "checkout_sessions/{id}/pay"];
    assert_eq!(refused, expected.map(|it| format!("/v1/{it}")));
}
