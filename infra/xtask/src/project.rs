//! Where things are in the checkout.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

#[derive(Clone)]
pub struct Project {
    pub root: PathBuf,
}

impl Project {
    /// Looks upward from the working directory. A path fixed at compile time would be wrong in a copied checkout.
    pub fn find() -> Result<Self> {
        let here = env::current_dir().context("cannot read the working directory")?;
        let root = here.ancestors().find(|dir| dir.join("infra/xtask/Cargo.toml").is_file());
        Ok(Self { root: root.context("run this from inside the Shipwatch checkout")?.to_owned() })
    }

    pub fn infra(&self, name: &str) -> PathBuf {
        self.root.join("infra").join(name)
    }

    /// A path in `.local/`, which git ignores and which holds everything xtask writes.
    pub fn local(&self, name: &str) -> PathBuf {
        self.root.join(".local").join(name)
    }

    /// `path` as a message should show it.
    pub fn show(&self, path: &Path) -> String {
        path.strip_prefix(&self.root).unwrap_or(path).display().to_string()
    }
}
