//! A thread that repeats one piece of work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::Result;

use crate::process;

/// Repeats until this is dropped. A failure is reported, and the work goes on.
pub struct Background {
    stopped: Arc<AtomicBool>,
}

impl Background {
    pub fn repeat(work: impl Fn() -> Result<()> + Send + 'static) -> Self {
        let background = Self { stopped: Arc::default() };
        let stopped = Arc::clone(&background.stopped);
        let running = move || !stopped.load(Ordering::Relaxed) && !process::interrupted();
        thread::spawn(move || {
            while running() {
                if let Err(error) = work() {
                    thread::sleep(Duration::from_secs(1));
                    // Work that was cut off by a shutdown is no news.
                    if running() {
                        eprintln!("warning: {error:#}");
                    }
                }
            }
        });
        background
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::Relaxed);
    }
}
