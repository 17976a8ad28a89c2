//! An API token, kept out of logs by its type.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// An API token. It has no `Display`, and its `Debug` shows nothing. Make one with `parse`, which trims it.
#[derive(Clone, PartialEq, Eq)]
pub struct Token(String);

impl Token {
    /// The secret itself.
    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl FromStr for Token {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let fault = match text.chars().position(|c| !c.is_ascii_alphanumeric() && !"-._~+/=".contains(c)) {
            None if text.is_empty() => "the token is empty".into(),
            None => return Ok(Self(text.to_owned())),
            Some(position) => format!(
                "character {} cannot be part of a token; give the token alone, with no quotes or second line",
                position + 1
            ),
        };
        Err(Error::Invalid(fault))
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}
