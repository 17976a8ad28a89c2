//! Consumes the alerts queue: posts each alert to the webhook.

use std::process::ExitCode;

use shared::{alerts, lambda};

fn main() -> ExitCode {
    lambda::worker(alerts::deliver)
}
