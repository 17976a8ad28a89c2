//! What every area's tests use.

mod http;
mod stack;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

pub use http::{Client, Reply, admin, anonymous, put_signed, user};
pub use serde_json::{Value, json};
pub use stack::{Override, aws, block_on, function_logs, invoke, invoke_event, invoke_with, without_upload_events};

/// A name that no other test has.
pub fn unique(prefix: &str) -> String {
    format!("{prefix}{}", &uuid::Uuid::new_v4().simple().to_string()[..12])
}

/// Repeats `attempt` until none of its assertions fails.
pub fn eventually<T>(mut attempt: impl FnMut() -> T) -> T {
    let deadline = Instant::now() + Duration::from_secs(90);
    while Instant::now() < deadline {
        if let Ok(value) = catch_unwind(AssertUnwindSafe(&mut attempt)) {
            return value;
        }
        std::thread::sleep(Duration::from_millis(250));
    }
    attempt()
}

/// Runs `work(0)` to `work(count - 1)`, eight at a time, and returns the results in that order.
pub fn in_parallel<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    const THREADS: usize = 8;
    let work = &work;
    let mut results: Vec<_> = std::thread::scope(|scope| {
        let share =
            |first| scope.spawn(move || (first..count).step_by(THREADS).map(|n| (n, work(n))).collect::<Vec<_>>());
        let threads: Vec<_> = (0..THREADS).map(share).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    results.sort_by_key(|(n, _)| *n);
    results.into_iter().map(|(_, result)| result).collect()
}

fn setting(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; run these tests with `cargo xtask test`"))
}
