//! Scheduled: verifies the uploads that no message announced.

use std::process::ExitCode;

use shared::{artifacts, lambda};

fn main() -> ExitCode {
    lambda::job(artifacts::sweep)
}
