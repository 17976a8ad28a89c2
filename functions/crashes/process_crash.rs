//! Consumes the standard and the priority queue of crashes.

use std::process::ExitCode;

use shared::{crashes, lambda};

fn main() -> ExitCode {
    lambda::worker(crashes::process)
}
