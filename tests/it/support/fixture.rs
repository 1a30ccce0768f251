//! Calls that the test of the wall between merchants makes.

use serde_json::Value;

use super::{Call, Client};

/// A valid call of one route on a record of one merchant's.
///
/// `api::tenancy` needs one for every route in the OpenAPI document with an id in its path. Write
/// an `async fn fixtures(shop: &Shop) -> Vec<Fixture>` beside your tests, and add it to the list
/// there. Another merchant must get 404; then the owner makes the calls in order, and must not.
pub struct Fixture {
    pub method: String,
    /// With `{}` for each id.
    pub route: String,
    path: String,
    body: Option<Value>,
}

impl Fixture {
    /// As in `Fixture::new("GET /v1/plans/{}", &[&plan.id])`.
    pub fn new(route: &str, ids: &[&str]) -> Fixture {
        let (method, route) = route.split_once(' ').expect("a method and a path");
        assert_eq!(route.matches("{}").count(), ids.len(), "one id for each gap of {route}");
        let path = ids.iter().fold(route.to_owned(), |path, id| path.replacen("{}", id, 1));
        Fixture { method: method.to_owned(), route: route.to_owned(), path, body: None }
    }

    pub fn body(self, body: Value) -> Fixture {
        Fixture { body: Some(body), ..self }
    }

    pub fn call(&self, client: &Client) -> Call {
        let call = client.call(&self.method, &self.path);
        match &self.body {
            Some(body) => call.json(body),
            None => call,
        }
    }
}
