//! Reports that a user chooses to send: searchable fields, and files in a ZIP.
//!
//! A report is on disk before it is sent, and leaves only once the server has it or it is 30 days old.
//!
//! ```no_run
//! use shipwatch::Client;
//! use shipwatch::issues::{IssueReport, IssueReporter, Spool};
//!
//! # fn main() -> shipwatch::Result<()> {
//! let client = Client::new("https://shipwatch.example.org")?;
//! let reporter = IssueReporter::start(client, Spool::open("data/reports")?)?;
//! reporter.submit(&IssueReport::new().field("comment", "The video lags").file("stats.txt", "dropped: 41"))?;
//! # Ok(()) }
//! ```

mod delivery;
mod report;
mod reporter;
mod spool;

pub use delivery::Round;
pub use report::IssueReport;
pub use reporter::IssueReporter;
pub use spool::Spool;
