//! Noticing edits. `cargo lambda watch` can, but with one file watcher and one `cargo run` for every function.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;

use crate::files;
use crate::project::Project;

const WATCHED: [&str; 5] = ["Cargo.toml", "functions", "infra/replica.yaml", "infra/template.yaml", "shared"];
const INTERVAL: Duration = Duration::from_millis(500);

type Snapshot = BTreeMap<PathBuf, SystemTime>;

pub struct Sources<'a> {
    project: &'a Project,
    snapshot: Snapshot,
    taken: Instant,
}

impl<'a> Sources<'a> {
    pub fn read(project: &'a Project) -> Result<Self> {
        let mut snapshot = Snapshot::new();
        WATCHED.iter().try_for_each(|path| record(&project.root.join(path), &mut snapshot))?;
        Ok(Self { project, snapshot, taken: Instant::now() })
    }

    /// Whether a file was added, changed or removed since the last call.
    pub fn changed(&mut self) -> Result<bool> {
        if self.taken.elapsed() < INTERVAL {
            return Ok(false);
        }
        let before = std::mem::replace(self, Self::read(self.project)?);
        Ok(before.snapshot != self.snapshot)
    }
}

fn record(path: &Path, snapshot: &mut Snapshot) -> Result<()> {
    // Editors keep swap files under such names.
    if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.')) {
        return Ok(());
    }
    if path.is_dir() {
        return files::list(path)?.iter().try_for_each(|entry| record(entry, snapshot));
    }
    snapshot.extend(files::modified(path)?.map(|time| (path.to_owned(), time)));
    Ok(())
}
