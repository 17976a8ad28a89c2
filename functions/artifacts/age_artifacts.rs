//! Scheduled: removes the files that have gone unused for their TTL. `{"dryRun": true}` only lists them.

use std::process::ExitCode;

use serde::Deserialize;
use shared::artifacts::{self, Aged};
use shared::lambda::Tick;
use shared::{Aws, Result, lambda, updates};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Options {
    #[serde(default)]
    dry_run: bool,
}

fn main() -> ExitCode {
    lambda::job(handle)
}

async fn handle(aws: &Aws, tick: &Tick) -> Result<Aged> {
    let Options { dry_run } = tick.options()?;
    artifacts::age_out(aws, tick, dry_run, async |digest| updates::names_artifact(aws, digest).await).await
}
