//! What a process has used, by the kernel's own account.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::files;

pub struct Usage {
    process: PathBuf,
    /// The kernel forgets a thread that has ended, so its last reading is kept.
    threads: BTreeMap<PathBuf, Duration>,
}

impl Usage {
    pub fn of(pid: u32) -> Self {
        Self { process: format!("/proc/{pid}").into(), threads: BTreeMap::new() }
    }

    /// Time spent on a CPU, in user and kernel mode. Time spent waiting for one is not in it.
    pub fn cpu(&mut self) -> Result<Duration> {
        for thread in files::list(&self.process.join("task"))? {
            let Ok(schedstat) = fs::read_to_string(thread.join("schedstat")) else { continue };
            self.threads.insert(thread, Duration::from_nanos(first_number(&schedstat)?));
        }
        Ok(self.threads.values().sum())
    }

    /// The most that was ever resident, in millions of bytes.
    pub fn peak_mb(&self) -> Result<f64> {
        let status = files::read(&self.process.join("status"))?;
        let (_, kibibytes) = status.split_once("VmHWM:").context("the process has ended")?;
        Ok(first_number(kibibytes)? as f64 * 1024.0 / 1e6)
    }
}

fn first_number(text: &str) -> Result<u64> {
    text.split_whitespace().next().and_then(|word| word.parse().ok()).context("/proc has an unknown format")
}
