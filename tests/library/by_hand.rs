//! The part of release 1's API that rustdoc does not describe well enough to generate a check.

/// Each form of each exported macro, and what it declares.
mod macros {
    use basalt::api::input::Input;
    use basalt::domain::paging::Page;
    use basalt::domain::word::Word;
    use serde::Serialize;
    use serde::de::DeserializeOwned;
    use std::fmt::{Debug, Display};
    use std::hash::Hash;
    use std::ops::Deref;
    use utoipa::ToSchema;
    use uuid::Uuid;

    use crate::checks::{call, is};

    basalt::words! {
        /// Takes attributes.
        pub enum Colour {
            /// Takes attributes.
            Red = "red",
            Green = "green",
        }
    }
    implements!(Colour: Word + Debug + Display + Ord + Hash + Serialize + DeserializeOwned + ToSchema);

    basalt::id_type!(PlainId, "plain_");
    basalt::id_type!(
        /// Takes attributes.
        ThingId,
        "thing_"
    );
    implements!(ThingId: Copy + Debug + Display + Ord + Hash + Serialize + DeserializeOwned + From<Uuid>);

    basalt::scalar! {
        /// Takes attributes.
        pub struct Flag(bool) = |value| value.as_bool().ok_or_else(String::new)
    }
    basalt::scalar! { struct Note(String) blank true = |value| Ok(value.to_string()) }
    implements!(Flag: Input + Debug + Clone + PartialEq + ToSchema + Deref<Target = bool>);

    basalt::input! {
        /// Takes attributes.
        pub struct Body {
            /// Takes attributes.
            flag: Flag,
            colour: Option<Colour>,
        }
    }
    basalt::input! { camel: struct CamelBody { first_note: Note } }
    implements!(Body: Input);
    implements!(CamelBody: Input);

    basalt::list_of!(Colours, Colour);
    implements!(Colours: Serialize + ToSchema);

    fn members(body: Body, page: Page<Uuid>) {
        is::<Flag>(&body.flag);
        is::<Flag>(&Flag(true));
        is::<&str>(&ThingId::PREFIX);
        is::<Uuid>(&ThingId(Uuid::nil()).0);
        is::<(Option<ThingId>,)>(&call(("",), ThingId::parse));
        is::<Colours>(&Colours::new(page, |id| *id, |_| Colour::Red));
    }
}

/// Types that are `pub` in a private module. A caller cannot name them, but uses their values.
mod unnameable {
    use basalt::api::solvapay::plan_input::PlanInput;
    use basalt::service::{App, Tenant};
    use basalt::settings::Settings;
    use basalt::vault::Vault;
    use serde_json::{Map, Value};
    use sqlx::PgConnection;
    use tokio::sync::Notify;
    use tokio_util::task::TaskTracker;

    use crate::checks::is;

    fn shared(app: &App) {
        is::<Settings>(&app.settings);
        is::<String>(&app.public_url);
        is::<Vault>(&app.vault);
        is::<Notify>(&app.work_waiting);
        is::<TaskTracker>(&app.tasks);
    }

    async fn reading(tenant: &Tenant) {
        let mut reading = tenant.read().await.unwrap();
        is::<&mut PgConnection>(&&mut *reading);
    }

    fn plan_fields(plan: PlanInput) {
        is::<i64>(&plan.price.unwrap().0);
        is::<i64>(&plan.credits_per_unit.unwrap().0);
        is::<i64>(&plan.free_units.unwrap().0);
        is::<u32>(&plan.trial_days.unwrap().0);
        is::<String>(&plan.description.unwrap().0);
        is::<Value>(&plan.features.unwrap().0);
        is::<Map<String, Value>>(&plan.usage_tracking.unwrap().0);
        is::<Map<String, Value>>(&plan.fulfillment.unwrap().0);
        is::<Map<String, Value>>(&plan.warranty.unwrap().0);
        is::<Map<String, Value>>(&plan.return_policy.unwrap().0);
    }
}
