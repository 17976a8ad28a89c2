//! Consumes S3's events for uploaded artifacts, and the courtesy calls.

use std::process::ExitCode;

use jiff::Timestamp;
use shared::{artifacts, lambda};

fn main() -> ExitCode {
    lambda::worker(async |aws, message| artifacts::verify(aws, message, Timestamp::now()).await)
}
