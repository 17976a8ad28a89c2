//! Consumes the symbols queue: checks signed uploads, and queues the crashes that waited for a file.

use std::process::ExitCode;

use shared::crashes::symbols;
use shared::lambda;

fn main() -> ExitCode {
    lambda::worker(symbols::work)
}
