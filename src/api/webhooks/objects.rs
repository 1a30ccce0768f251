//! An event's `data.object` in the `solvapay` format. Where the API shows the same record, it is
//! that view, with the fields that the vendor's events have beside it.

use serde::Serialize;
use serde_json::{Value, json};

use crate::api::solvapay::views::customer::CustomerView;
use crate::api::solvapay::views::plan::PlanView;
use crate::api::solvapay::views::product::ProductHead;
use crate::api::solvapay::views::purchase::PurchaseView;
use crate::api::wire::Timestamp;
use crate::domain::calendar::Time;
use crate::domain::charge::Charge;
use crate::domain::checkout::CheckoutStatus;
use crate::domain::customer::Customer;
use crate::domain::event::{Event, EventKind, Subject};
use crate::domain::ids::{MerchantId, short_reference};
use crate::domain::product::order::CheckoutNews;
use crate::domain::product::purchase::PurchaseDetails;
use crate::domain::refund::DisputeStatus;
use crate::service::{App, checkouts};

pub fn of(app: &App, merchant: MerchantId, event: &Event, reference_id: Option<&str>) -> Value {
    let (id, now) = (event.id(merchant), event.created_at);
    let customer_ref = short_reference("cus_", event.customer_id.0);
    let external_ref = json!({"externalRef": reference_id});
    match &event.subject {
        Subject::Customer { customer, .. } => of_customer(customer),
        Subject::Purchase(details) => of_purchase(details),
        Subject::Charge(charge) => {
            with(of_payment(charge, event.kind, &customer_ref), external_ref)
        }
        Subject::Checkout(news) => {
            let url = checkouts::url(app, merchant, news.id);
            let fields = of_checkout(news, event.kind, &url, &customer_ref);
            object(news.id, now, with(fields, external_ref))
        }
        Subject::Wallet(news) => {
            let fields =
                json!({"credits": news.change, "balance": news.balance, "reason": news.reason});
            object(id, now, with(naming(&news.customer), fields))
        }
        Subject::Usage { customer, totals } => object(id, now, with(totals, naming(customer))),
        Subject::Product(product) => {
            object(&product.reference, product.created_at, ProductHead::from(product.as_ref()))
        }
        Subject::Plan { plan, is_default } => {
            let view = PlanView::new(plan, *is_default, 0);
            let mut view = object(&plan.reference, plan.created_at, view);
            // The event does not know how many have been sold.
            if let Some(Value::Object(availability)) = view.get_mut("availability") {
                availability.remove("currentQuantity");
            }
            with(view, json!({"product": plan.product_id.reference()}))
        }
        Subject::Subscription(details) => {
            object(details.subscription.id, now, json!({"customer": customer_ref}))
        }
    }
}

fn with(view: impl Serialize, more: Value) -> Value {
    let mut view = json!(view);
    if let (Value::Object(view), Value::Object(more)) = (&mut view, more) {
        view.extend(more);
    }
    view
}

fn object(id: impl ToString, created: Time, view: impl Serialize) -> Value {
    with(view, json!({"id": id.to_string(), "created": created.timestamp()}))
}

fn naming(customer: &Customer) -> Value {
    json!({"customer": customer.reference, "externalRef": customer.reference_id})
}

fn of_customer(customer: &Customer) -> Value {
    let view = object(&customer.reference, customer.created_at, CustomerView::from(customer));
    with(view, json!({"telephone": customer.phone, "status": customer.status, "product": null}))
}

fn of_purchase(details: &PurchaseDetails) -> Value {
    let (purchase, item) = (&details.purchase, details.purchase.offer.item);
    let view = object(&purchase.reference, purchase.started_at, PurchaseView::from(details));
    let item = json!({"product": item.product_id.reference(), "plan": item.plan_id.reference()});
    with(with(view, naming(&details.customer)), item)
}

fn of_payment(charge: &Charge, kind: EventKind, customer_ref: &str) -> Value {
    let status = match kind {
        EventKind::ChargeDeclined => "failed",
        EventKind::ChargeRefunded => "refunded",
        EventKind::ChargeDisputed => "disputed",
        EventKind::ChargeDisputeClosed if charge.dispute_status() == Some(DisputeStatus::Lost) => {
            "disputed"
        }
        EventKind::ChargeVoided => "canceled",
        _ => "succeeded",
    };
    let fields = json!({
        "transaction_reference": charge.id.to_string(),
        "status": status,
        "kind": charge.kind,
        "amount": charge.currency.minor(charge.amount),
        "amount_refunded": charge.currency.minor(charge.refunded),
        "dispute_status": charge.dispute_status(),
        "currency": charge.currency.code(),
        "customer": customer_ref,
        "product": charge.item().map(|item| item.product_id.reference()),
        "plan": charge.item().map(|item| item.plan_id.reference()),
        "failure_reason": charge.failure_code.as_ref().filter(|_| kind == EventKind::ChargeDeclined),
    });
    object(charge.id, charge.created_at, fields)
}

fn of_checkout(news: &CheckoutNews, kind: EventKind, url: &str, customer_ref: &str) -> Value {
    let status = match kind {
        EventKind::CheckoutCompleted => CheckoutStatus::Completed,
        EventKind::CheckoutExpired => CheckoutStatus::Expired,
        _ => CheckoutStatus::Open,
    };
    json!({
        "session_id": news.id.0.simple().to_string(),
        "url": url,
        "status": status,
        "amount": news.price.map(|(amount, currency)| currency.minor(amount)),
        "currency": news.price.map(|(_, currency)| currency.code()),
        "customer": customer_ref,
        "product": news.product_id.map(|id| id.reference()),
        "plan": news.plan_id.map(|id| id.reference()),
        "expires_at": news.expires_at.map(Timestamp),
    })
}
