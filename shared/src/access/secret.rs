//! Random secrets. They have 256 bits, so a plain SHA-256 is all that storing one needs.

use sha2::{Digest, Sha256};

use crate::{Error, Result};

pub fn draw() -> Result<String> {
    let mut random = [0; 32];
    getrandom::fill(&mut random).map_err(Error::internal("drawing a secret"))?;
    Ok(hex::encode(random))
}

pub fn hash(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}

/// A second secret for one purpose, from which the first cannot be told.
pub fn derive(secret: &str, purpose: &str) -> String {
    hash(&format!("{purpose}:{secret}"))
}

/// Compares hashes, so that the time it takes says nothing of how much was right.
pub fn same(a: &str, b: &str) -> bool {
    hash(a) == hash(b)
}
