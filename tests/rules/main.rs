//! The billing rules, tested on the pure core: no server and no database.
//!
//! ```ignore
//! let shop = Scenario::starting("2027-03-01");
//! let pat = shop.subscriber_of(credit_plan("25"));
//! pat.spend("28").unwrap();
//! shop.go_to("2027-04-01");
//! assert_eq!(pat.statement(), ["subscription 25.00 succeeded", "renewal 28.00 succeeded"]);
//! assert_eq!(pat.balances(), ["25", "0", "0"]); // cycle, bundle, owed
//! ```
//!
//! Credit plans are priced in dollars. Product plans are priced in cents, and their usage in
//! credits, 10,000 to the dollar. Charges are in dollars for both.
//!
//! Wire formats, status codes, SQL, races and the vendors' SDKs are tested in `tests/it`.

mod balances;
mod collection;
mod driver;
mod layers;
mod lifecycle;
mod orders;
mod properties;
mod usage;
