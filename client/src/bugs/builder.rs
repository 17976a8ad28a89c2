//! Setting a reporter up.

use std::path::PathBuf;

use super::worker::{Role, Worker};
use super::{Bug, BugReporter, Limits, Ticket};
use crate::{Client, Result};

const DEFAULT_BUFFER_BYTES: usize = 256 * 1024;

/// A reporter that is yet to be started. Every hook runs on the reporter's own thread.
#[must_use]
pub struct Builder {
    worker: Worker,
    limits: Limits,
    buffer_bytes: usize,
}

impl BugReporter {
    /// For a process whose `client` has a token. `owner` names its logs, and no other process may share the name.
    pub fn for_server(client: Client, product: &str, version: &str, owner: &str) -> Builder {
        Builder::new(client, owner, Role::Server { product: product.into(), version: version.into() })
    }

    /// For a process with no token. `forward` sends a bug to the game server, which is to [`report`](Self::report) it.
    pub fn for_player(client: Client, owner: &str, forward: impl Fn(Bug) + Send + 'static) -> Builder {
        Builder::new(client, owner, Role::Player { forward: Box::new(forward) })
    }
}

impl Builder {
    fn new(client: Client, owner: &str, role: Role) -> Self {
        let worker = Worker {
            client,
            owner: owner.into(),
            role,
            log_file: None,
            on_reported: Box::new(|_, _| {}),
            on_progress: Box::new(|_, _, _| {}),
            on_attached: Box::new(|_, _| {}),
        };
        Self { worker, limits: Limits::default(), buffer_bytes: DEFAULT_BUFFER_BYTES }
    }

    /// The file to which the app writes its whole log, for manual reports. Without one they get the recent lines.
    pub fn log_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.worker.log_file = Some(path.into());
        self
    }

    /// How much of the recent log is kept in memory. The default is 256 KiB.
    pub fn buffer_bytes(self, buffer_bytes: usize) -> Self {
        Self { buffer_bytes, ..self }
    }

    /// How often this process reports one error.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// On a server, called for each report that was kept: pass the ticket to the clients that the bug concerns.
    pub fn on_reported(mut self, hook: impl Fn(&Ticket, &Bug) + Send + 'static) -> Self {
        self.worker.on_reported = Box::new(hook);
        self
    }

    /// Called as a log goes up, with the bytes sent and the total.
    pub fn on_progress(mut self, hook: impl Fn(&Ticket, u64, u64) + Send + 'static) -> Self {
        self.worker.on_progress = Box::new(hook);
        self
    }

    /// Called once this process's log is on a report, or with the reason why it is not.
    pub fn on_attached(mut self, hook: impl Fn(&Ticket, Result<(), &crate::Error>) + Send + 'static) -> Self {
        self.worker.on_attached = Box::new(hook);
        self
    }

    /// Starts the reporter's thread, which ends when the last clone of the reporter is dropped.
    pub fn start(self) -> Result<BugReporter> {
        Ok(BugReporter::new(self.worker.spawn()?, self.limits, self.buffer_bytes))
    }
}
