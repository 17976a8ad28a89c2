//! Scheduled: queues the alerts that lost their message, or whose webhook was down.

use std::process::ExitCode;

use shared::{alerts, lambda};

fn main() -> ExitCode {
    lambda::job(alerts::sweep)
}
