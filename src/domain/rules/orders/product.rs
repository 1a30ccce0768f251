//! Orders on a product: a plan, or credits for the wallet.

use crate::domain::checkout::Quote;
use crate::domain::product::order::ProductOrder;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    pub(super) fn quote_product(&self, order: &ProductOrder) -> Result<Quote, Refusal> {
        match order {
            ProductOrder::Menu(_) => {
                Ok(price(Sale::new(ChargeKind::Purchase, None, Vec::new())).quote)
            }
            ProductOrder::Deal(priced) => self.quote_offer(priced),
            ProductOrder::TopUp { amount, .. } => {
                let amount = amount.unwrap_or_default();
                self.check_wallet_room(amount)?;
                let lines = vec![Line::new(LineKind::Credit, "Credits", amount)];
                Ok(price(Sale::new(ChargeKind::TopUp, None, lines)).quote)
            }
        }
    }

    /// Delivers an order that has just been quoted, and names the purchase that got it.
    pub(super) fn fulfil_product(
        &mut self,
        order: &ProductOrder,
        charge: Option<ChargeId>,
    ) -> Option<SubscriptionId> {
        match order {
            ProductOrder::Menu(_) => None,
            ProductOrder::Deal(priced) => {
                let at =
                    self.fulfil_offer(priced, self.purchase_change(&priced.offer).ok()?, charge);
                Some(self.purchase(at).id)
            }
            ProductOrder::TopUp { amount, recharge } => {
                self.top_up_wallet((*amount)?, charge?);
                if let Some(settings) = recharge {
                    self.set_auto_recharge(*settings);
                }
                None
            }
        }
    }
}
