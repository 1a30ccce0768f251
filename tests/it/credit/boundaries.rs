//! When a cycle ends, and what happens then.

use crate::support::*;

#[tokio::test]
async fn a_renewal_is_one_charge_for_the_period_plus_what_is_due() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.spend("25.255").await.ok();
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.statement().await, ["subscription 25.00 succeeded", "renewal 25.25 succeeded"]);
    assert_eq!(pat.last_charge().await["lines"].each("amount"), ["25.00", "0.25"]);
    assert_eq!(pat.balances().await, ["25", "0", "0.005"]);
}
