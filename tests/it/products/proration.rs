//! `proportional` changes: the unused share of the old fee comes off the new one.

use super::*;

fn proportional() -> Value {
    json!({"prorationPolicy": {"method": "proportional"}})
}

async fn changes_to(seller: &Seller, buyer: &Buyer, price: i64) {
    buyer.buy(&seller.plan(monthly(price, proportional())).await).await.ok();
}

#[tokio::test]
async fn a_leftover_goes_back_to_the_charges_that_paid_for_it_newest_first() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(3000, proportional())).await;
    seller.go_to("2027-04-11").await;
    changes_to(&seller, &pat, 6000).await;
    changes_to(&seller, &pat, 1500).await;
    pat.payments().await.has(json!([
        {"amount": "30.00", "refunded": "5.00"},
        {"amount": "40.00", "refunded": "40.00"},
    ]));
}
