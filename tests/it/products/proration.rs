//! `proportional` changes: the unused share of the old fee comes off the new one.

use super::*;

fn proportional() -> Value {
    json!({"prorationPolicy": {"method": "proportional"}})
}

async fn changes_to(seller: &Seller, buyer: &Buyer, price: i64) {
    buyer.buy(&seller.plan(monthly(price, proportional())).await).await.ok();
}

#[tokio::test]
async fn a_second_change_takes_its_share_from_the_plans_price() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(3000, proportional())).await;
    seller.go_to("2027-04-11").await;
    changes_to(&seller, &pat, 6000).await;
    assert_eq!(pat.last_charge().await["lines"].each("amount"), ["60.00", "-20.00"]);
    seller.go_to("2027-04-21").await;
    changes_to(&seller, &pat, 9000).await;
    seller.go_to("2027-05-21").await;
    assert_eq!(pat.paid().await, ["30.00", "40.00", "50.00", "90.00"]);
}

#[tokio::test]
async fn the_time_left_is_counted_in_seconds() {
    let seller = Seller::open().await;
    // A cent for each of April's seconds.
    let pat = seller.buyer_of(monthly(2_592_000, proportional())).await;
    seller.go_to("2027-04-01T00:01:07Z").await;
    changes_to(&seller, &pat, 2_592_000).await;
    assert_eq!(pat.paid().await, ["25920.00", "0.67"]);
}

#[tokio::test]
async fn a_lower_fee_starts_now_and_what_is_left_over_is_refunded() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(3000, proportional())).await;
    seller.go_to("2027-04-11").await;
    changes_to(&seller, &pat, 500).await;
    pat.payments().await.has(json!([{"amount": "30.00", "refunded": "15.00"}]));
    seller.go_to("2027-05-11").await;
    assert_eq!(pat.paid().await, ["30.00", "5.00"]);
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

#[tokio::test]
async fn the_share_is_the_lesser_of_the_time_and_the_included_units_left() {
    for (used, charged) in [(100, "40.00"), (900, "57.00"), (1000, "60.00")] {
        let seller = Seller::open().await;
        let pat = seller.buyer_of(hybrid(3000, 1000, proportional())).await;
        pat.uses(used).await;
        seller.go_to("2027-04-11").await;
        changes_to(&seller, &pat, 6000).await;
        assert_eq!(pat.paid().await, ["30.00", charged]);
    }
}

#[tokio::test]
async fn what_was_refunded_is_not_credited_again() {
    for (refund, charged) in [("15", "55.00"), ("30", "60.00")] {
        let seller = Seller::open().await;
        let pat = seller.buyer_of(monthly(3000, proportional())).await;
        let path = format!("/v1/charges/{}/refunds", pat.last_charge().await["charge_id"].text());
        seller.post(&path, json!({"amount": refund})).await.ok();
        seller.go_to("2027-04-11").await;
        changes_to(&seller, &pat, 6000).await;
        assert_eq!(pat.paid().await, ["30.00", charged]);
    }
}

#[tokio::test]
async fn a_setup_fee_is_no_part_of_the_share() {
    let seller = Seller::open().await;
    let pat =
        seller.buyer_of(monthly(3000, merged(proportional(), json!({"setupFee": 900})))).await;
    seller.go_to("2027-04-11").await;
    changes_to(&seller, &pat, 0).await;
    pat.payments().await.has(json!([{"amount": "39.00", "refunded": "20.00"}]));
}

#[tokio::test]
async fn only_time_that_was_paid_for_is_credited() {
    let seller = Seller::open().await;
    let notice = merged(proportional(), json!({"cancellationNoticeDays": 10}));
    let pat = seller.buyer_of(monthly(3100, notice)).await;
    seller.go_to("2027-04-26").await;
    pat.cancel().await.ok();
    seller.go_to("2027-05-03").await;
    changes_to(&seller, &pat, 6000).await;
    assert_eq!(pat.paid().await, ["31.00", "5.00", "57.00"]);
}
