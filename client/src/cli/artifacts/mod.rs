//! Moving content-addressed files to and from the stack.

mod content;
mod fetch;
mod manifest;
#[cfg(test)]
mod properties;
mod upload;

use serde::Serialize;

pub use content::{Content, Digest};
pub use fetch::Fetcher;
pub use manifest::{Entry, Manifest, Visibility};
pub use upload::{Batch, Uploader};

use crate::output::Column;

/// What became of one file.
#[derive(Serialize)]
pub struct Outcome<'a> {
    #[serde(flatten)]
    pub entry: &'a Entry,
    pub status: Status,
}

impl<'a> Outcome<'a> {
    pub fn of_each(entries: &'a [Entry], statuses: &[Status]) -> Vec<Self> {
        entries.iter().zip(statuses).map(|(entry, status)| Self { entry, status: *status }).collect()
    }
}

pub const OUTCOME_COLUMNS: &[Column] = &[("STATUS", "/status"), ("BYTES", "/size"), ("FILE", "/filename")];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Added,
    /// The local file is as the manifest says.
    Valid,
    Missing,
    Different,
    Downloaded,
    FromCache,
    /// Sent, and verified by the server.
    Uploaded,
    /// Sent by someone who may not download it, and so is not told when it has been verified.
    Sent,
    AlreadyStored,
}
