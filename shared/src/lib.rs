//! Everything the Shipwatch functions share: the product's areas, and the plumbing under them.
//!
//! A request flows one way: function → area operation → store. `docs/architecture.md` has the map.

// Areas.
pub mod access;
pub mod alerts;
pub mod artifacts;
pub mod bug_reports;
pub mod crashes;
pub mod issue_reports;
pub mod rollouts;
pub mod updates;

// Plumbing.
mod archive;
mod aws;
pub mod cache;
pub mod console;
pub mod db;
mod error;
pub mod history;
pub mod http;
pub mod input;
pub mod lambda;
pub mod metrics;
pub mod openapi;
pub mod paging;
#[cfg(test)]
mod properties;
pub mod queue;
pub mod retry;
pub mod s3;
pub mod settings;
pub mod throttle;
pub mod time;
pub mod versioned;

pub use aws::{Aws, env};
pub use error::{Error, Result};
