//! The parts of a plan that no rule reads. Their known fields are checked, and all is kept as sent.

use serde_json::Value;
use utoipa::ToSchema;

use super::fields::{Text, Units};
use crate::api::input::{Input, Metadata, Reader};
use crate::domain::product::terms::Document;

macro_rules! described {
    ($(#[$($meta:tt)*])* $name:ident { $($field:literal: $type:ty),* }) => {
        #[derive(ToSchema)]
        #[schema(value_type = Object)]
        $(#[$($meta)*])*
        pub struct $name(pub Document);

        impl Input for $name {
            fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
                let fields = Metadata::read(value, reader)?.0;
                let sound = [$(reader.field::<Option<$type>>(&fields, $field).is_some()),*];
                (!sound.contains(&false)).then_some(Self(fields))
            }
        }
    };
}

crate::words! {
    enum Goods {
        Digital = "digital",
        Physical = "physical",
    }
}

crate::words! {
    enum Tracking {
        Automatic = "automatic",
        Manual = "manual",
        Hybrid = "hybrid",
    }
}

crate::words! {
    enum Granularity {
        Hourly = "hourly",
        Daily = "daily",
        Weekly = "weekly",
        Monthly = "monthly",
    }
}

described! {
    /// `type` (`digital` or `physical`), `deliveryMethod` and `estimatedDelivery`.
    #[schema(as = SdkFulfillment)]
    Fulfillment { "type": Goods, "deliveryMethod": Text }
}

described! {
    /// `duration`, `unit` and `terms`.
    #[schema(as = SdkWarranty)]
    Warranty { "duration": Units, "unit": Text, "terms": String }
}

described! {
    /// `allowed`, `period` and `conditions`.
    #[schema(as = SdkReturnPolicy)]
    ReturnPolicy { "allowed": bool, "period": Units }
}

described! {
    /// `method` (`automatic`, `manual` or `hybrid`) and `granularity` (`hourly` to `monthly`).
    #[schema(as = SdkUsageTracking)]
    UsageTracking { "method": Tracking, "granularity": Granularity }
}
