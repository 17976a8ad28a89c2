//! Scheduled: removes the crashes that are past their storage's retention.

use std::process::ExitCode;

use jiff::Timestamp;
use serde::Deserialize;
use shared::crashes::{self, Purged, Retention};
use shared::lambda::Tick;
use shared::{Aws, Error, Result, env, lambda};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Options {
    /// For a run by hand: one threshold for both storages, in place of their retention.
    older_than: Option<Timestamp>,
}

fn main() -> ExitCode {
    lambda::job(handle)
}

async fn handle(aws: &Aws, tick: &Tick) -> Result<Purged> {
    let days = |name| env(name)?.parse().map_err(Error::internal(name));
    let retention = match tick.options::<Options>()?.older_than {
        Some(time) => Retention { standard: time, deferred: time },
        None => Retention::at(tick.now, days("STANDARD_RETENTION_DAYS")?, days("DEFERRED_RETENTION_DAYS")?),
    };
    crashes::purge(aws, retention, &tick.budget).await
}
