//! Scheduled: settles the report ZIPs whose S3 event was lost.

use std::process::ExitCode;

use serde::Serialize;
use shared::{issue_reports, lambda};

#[derive(Serialize)]
struct Summary {
    settled: usize,
}

fn main() -> ExitCode {
    lambda::job(async |aws, tick| Ok(Summary { settled: issue_reports::sweep(aws, tick).await? }))
}
