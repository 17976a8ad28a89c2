//! Progress goes to stderr, so that stdout holds only a task's result.

use std::fmt::Display;
use std::sync::LazyLock;
use std::time::Instant;

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Announces what is about to happen, with the seconds since the first step.
pub fn step(what: impl Display) {
    eprintln!("[{:>5.1}s] {what}", START.elapsed().as_secs_f32());
}
