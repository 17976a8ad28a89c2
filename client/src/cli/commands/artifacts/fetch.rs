//! `artifacts fetch`.

use std::env;
use std::path::PathBuf;

use shipwatch::Client;

use crate::artifacts::{Fetcher, Manifest, OUTCOME_COLUMNS, Outcome};
use crate::connection::user_folder;
use crate::failure::{Failure, Result, fail};
use crate::output::{Output, note, progress};
use crate::parallel::Jobs;

#[derive(clap::Args)]
pub struct Args {
    /// Get only these of the manifest's files
    names: Vec<String>,
    #[command(flatten)]
    manifest: Manifest,
    /// Prefer the copy in this AWS region; `auto` reads AWS_REGION
    #[arg(long, env = "SHIPWATCH_REGION")]
    region: Option<String>,
    /// Where downloads are kept for other folders, by default in your cache folder
    #[arg(long, env = "SHIPWATCH_CACHE", value_name = "FOLDER")]
    cache: Option<PathBuf>,
    /// Neither read nor fill the cache
    #[arg(long)]
    no_cache: bool,
    #[command(flatten)]
    jobs: Jobs,
}

impl Args {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        let mut entries = self.manifest.read()?;
        if let Some(name) = self.names.iter().find(|name| entries.iter().all(|entry| entry.name() != *name)) {
            fail!("{} does not list {name:?}", self.manifest.path.display());
        }
        entries.retain(|entry| self.names.is_empty() || self.names.iter().any(|name| name == entry.name()));
        for entry in entries.iter().filter(|entry| entry.other.get("unpack") == Some(&true.into())) {
            note(
                "warning",
                format_args!("{} is marked `unpack`, but is only fetched; unpack it yourself", entry.name()),
            );
        }

        let usual_cache = || Some(user_folder("XDG_CACHE_HOME", "LOCALAPPDATA", ".cache")?.join("artifacts"));
        let fetcher = Fetcher {
            client,
            folder: self.manifest.folder(),
            cache: self.cache.or_else(usual_cache).filter(|_| !self.no_cache),
            region: self.region.and_then(resolved),
            bar: progress::bytes("Fetching", entries.iter().try_fold(0u64, |sum, entry| sum.checked_add(entry.size))),
        };
        let statuses =
            self.jobs.try_map(&entries, |entry| fetcher.fetch(entry).map_err(Failure::about(entry.name())))?;
        drop(fetcher);
        out.list(&Outcome::of_each(&entries, &statuses), OUTCOME_COLUMNS)
    }
}

/// One script may run both inside AWS and outside it, so `auto` with no region is not an error.
fn resolved(region: String) -> Option<String> {
    if region != "auto" {
        return Some(region);
    }
    let found = env::var("AWS_REGION").ok().filter(|region| !region.is_empty());
    if found.is_none() {
        note("note", "AWS_REGION is not set, so any region will serve");
    }
    found
}
