//! `symbols`: the Breakpad files that name a crash's frames.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use serde::Deserialize;
use serde_json::Value;
use shipwatch::{Client, Error};

use crate::failure::{Failure, Result, fail};
use crate::output::{Column, Output, progress};
use crate::parallel::{Jobs, wait_for};

/// What fits in a request to a Lambda. Larger files go straight to S3.
const MAX_DIRECT_BYTES: u64 = 4_000_000;
const MODULES: &[Column] = &[("DEBUG ID", "/debugId"), ("CHANGED", "/changed"), ("MODULE", "/debugFile")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Send symbols, and wait until they are stored
    Upload {
        /// Each a .sym file, a ZIP of them, or a folder to search for them
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        jobs: Jobs,
    },
}

#[derive(Deserialize)]
#[serde(tag = "state", rename_all = "lowercase")]
enum Settled {
    Pending,
    Stored { files: Vec<Value> },
    Rejected { reason: String },
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Signed {
    upload_url: String,
    upload_key: String,
}

enum Sent {
    Settled(Settled),
    Staged { key: String },
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        let Self::Upload { paths, jobs } = self;
        let mut files = Vec::new();
        for path in paths {
            match if path.is_dir() { symbol_files(&path)? } else { vec![path.clone()] } {
                found if found.is_empty() => fail!("{} holds no .sym file; dump_syms makes them", path.display()),
                found => files.extend(found),
            }
        }
        let bar = progress::bytes("Uploading", None);
        let sent = jobs.try_map(&files, |path| send(client, path, &bar).map_err(Failure::about(path.display())))?;
        drop(bar);
        let mut modules = Vec::new();
        for (path, sent) in files.iter().zip(sent) {
            modules.extend(stored(client, sent).map_err(Failure::about(path.display()))?);
        }
        out.list(&modules, MODULES)
    }
}

fn symbol_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).map_err(Error::file(folder))? {
        let entry = entry.map_err(Error::file(folder))?;
        let path = entry.path();
        // Links to folders are not followed, since they can form a loop.
        if entry.file_type().map_err(Error::file(&path))?.is_dir() {
            files.extend(symbol_files(&path)?);
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sym")) {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

/// The bytes go as they are: the server reads every encoding that this program does, inside a ZIP as well.
fn send(client: &Client, path: &Path, bar: &ProgressBar) -> Result<Sent> {
    let size = path.metadata().map_err(Error::file(path))?.len();
    let is_zip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"));
    if size <= MAX_DIRECT_BYTES && !is_zip {
        let content = fs::read(path).map_err(Error::file(path))?;
        let settled = client.put(&["symbols"]).body("application/octet-stream", content).send()?.json()?;
        bar.inc(size);
        return Ok(Sent::Settled(settled));
    }
    let progress = progress::share(bar);
    Ok(client.retrying(|| {
        let Signed { upload_url, upload_key } = client.post(&["v1", "uploads:create"]).send()?.json()?;
        client.upload(&upload_url, File::open(path).map_err(Error::file(path))?, size, &progress)?;
        Ok(Sent::Staged { key: upload_key })
    })?)
}

fn stored(client: &Client, sent: Sent) -> Result<Vec<Value>> {
    wait_for("the symbols to be checked", || {
        let settled = match &sent {
            Sent::Settled(settled) => settled,
            Sent::Staged { key } => &client.get(&["v1", "uploads", key]).send()?.json()?,
        };
        match settled {
            Settled::Pending => Ok(None),
            Settled::Stored { files } => Ok(Some(files.clone())),
            Settled::Rejected { reason } => fail!("{reason}"),
        }
    })
}
