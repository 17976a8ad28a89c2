//! Errors and panics, reported as they happen, each with the logs of everyone concerned.
//!
//! A game server holds a token and makes the reports. A player's client holds none: it hands its [`Bug`] to its
//! server, gets a [`Ticket`] back, and attaches its own log. Both types are `serde` values, to be carried by
//! whatever protocol the game has. `examples/game.rs` shows the whole exchange.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use shipwatch::Client;
//! use shipwatch::bugs::BugReporter;
//! use tracing_subscriber::prelude::*;
//!
//! # fn main() -> shipwatch::Result<()> {
//! let client = Client::new("https://shipwatch.example.org")?.with_token("swt_0123".parse()?)?;
//! let reporter = BugReporter::for_server(client, "Lantern", "1.4.0", "server-eu-3").start()?;
//! tracing_subscriber::registry().with(reporter.layer()).init();
//! reporter.install_panic_hook(Duration::from_secs(3));
//!
//! tracing::error!(unit = 7, "no path to the target");
//! reporter.flush(Duration::from_secs(3));
//! # Ok(()) }
//! ```

mod api;
mod buffer;
mod bug;
mod builder;
mod layer;
mod limits;
mod reporter;
mod worker;

pub use api::{Attached, Log, Receipt};
pub use bug::{Bug, Ticket};
pub use builder::Builder;
pub use limits::Limits;
pub use reporter::BugReporter;
