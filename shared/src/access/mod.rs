//! Users, their permissions and their tokens.
//!
//! A protected operation takes a [`Caller`], and only authentication makes one, so forgetting it does not
//! compile. Nothing here is cached: a revoked token or permission stops working with the next request.

mod caller;
pub mod oidc;
mod permission;
pub mod secret;
pub mod sessions;
mod store;
pub mod tokens;
pub mod users;

pub use caller::{Caller, Need};
pub use permission::{Action, Options, Permission, Visibility};
pub use tokens::authenticate;
