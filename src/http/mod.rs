//! What `api/` and `pages/` share.

pub(crate) mod body;
pub(crate) mod spelling;
