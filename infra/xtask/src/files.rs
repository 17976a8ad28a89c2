//! File operations whose errors name the file.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};

pub fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))
}

pub fn read_if_present(path: &Path) -> Result<Option<String>> {
    absent_as_none(fs::read_to_string(path)).with_context(|| format!("cannot read {}", path.display()))
}

/// The entries of a folder, in order.
pub fn list(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(dir).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<_> = entries.with_context(|| format!("cannot list {}", dir.display()))?;
    paths.sort();
    Ok(paths)
}

pub fn modified(path: &Path) -> Result<Option<SystemTime>> {
    let time = fs::metadata(path).and_then(|metadata| metadata.modified());
    absent_as_none(time).with_context(|| format!("cannot read {}", path.display()))
}

pub fn create_dir(dir: &Path) -> Result<()> {
    fs::create_dir_all(dir).with_context(|| format!("cannot create {}", dir.display()))
}

/// Writes a file that only its owner can read, since some hold a token.
pub fn write(path: &Path, text: &str) -> Result<()> {
    write_with_mode(path, text, 0o600)
}

pub fn write_executable(path: &Path, text: &str) -> Result<()> {
    write_with_mode(path, text, 0o755)
}

/// Opens a log or a lock file, creating it and its folder if need be.
pub fn append(path: &Path) -> Result<File> {
    create_parent(path)?;
    let file = File::options().create(true).read(true).append(true).open(path);
    file.with_context(|| format!("cannot open {}", path.display()))
}

/// Makes `to` a snapshot of `from` that outlasts the next build, without copying where possible.
pub fn link_or_copy(from: &Path, to: &Path) -> Result<()> {
    create_parent(to)?;
    remove(to)?;
    let linked = fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop));
    linked.with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
}

/// Removes a file or a whole folder, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    let removed = if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
    absent_as_none(removed).map(drop).with_context(|| format!("cannot remove {}", path.display()))
}

/// The end of a log, for an error message.
pub fn tail(path: &Path) -> Result<String> {
    let text = read(path)?;
    let lines: Vec<_> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    Ok(lines[lines.len().saturating_sub(25)..].join("\n"))
}

fn write_with_mode(path: &Path, text: &str, mode: u32) -> Result<()> {
    create_parent(path)?;
    let file = File::options().create(true).write(true).truncate(true).mode(mode).open(path);
    file.and_then(|mut file| file.write_all(text.as_bytes()))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn create_parent(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), create_dir)
}

fn absent_as_none<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}
