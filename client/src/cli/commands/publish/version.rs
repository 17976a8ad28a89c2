//! The order of plain releases: SemVer's, with any count of numbers and an optional `v`.

use std::fmt;
use std::str::FromStr;

use crate::failure::{Failure, Result, fail};

#[derive(Clone, Debug)]
pub struct Version {
    text: String,
    /// Without the zeros at the end, so that 1.2 is 1.2.0.
    numbers: Vec<u64>,
    stage: Stage,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Before(Vec<Identifier>),
    Release,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Identifier {
    Number(u64),
    Word(String),
}

impl Version {
    pub fn is_newer_than(&self, other: &Self) -> bool {
        (&self.numbers, &self.stage) > (&other.numbers, &other.stage)
    }
}

impl FromStr for Version {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self> {
        let ordered = text.split_once('+').map_or(text, |(ordered, _build)| ordered);
        let identifier = |word: &str| word.parse().map_or_else(|_| Identifier::Word(word.into()), Identifier::Number);
        let (core, stage) = match ordered.split_once('-') {
            Some((core, words)) => (core, Stage::Before(words.split('.').map(identifier).collect())),
            None => (ordered, Stage::Release),
        };
        let numbers: Result<Vec<u64>, _> = core.strip_prefix('v').unwrap_or(core).split('.').map(str::parse).collect();
        let Ok(mut numbers) = numbers else { fail!("expected a version such as 1.4.0 or 2.0.0-beta.1") };
        while numbers.pop_if(|last| *last == 0).is_some() {}
        Ok(Self { text: text.into(), numbers, stage })
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_follow_semver() {
        let newer = |a: &str, b: &str| a.parse::<Version>().unwrap().is_newer_than(&b.parse().unwrap());
        let rising = ["1.9.0", "v1.10", "1.10.0.1", "2.0.0-1", "2.0.0-beta", "2.0.0-beta.7", "2.0.0-beta.11", "2.0.0"];
        assert!(rising.windows(2).all(|pair| newer(pair[1], pair[0]) && !newer(pair[0], pair[1])));
        assert!(!newer("1.2.0+build-9", "1.2") && !newer("1.2", "1.2.0+build-9"));
        assert!(["", "latest", "1..2", "33.0a1"].iter().all(|text| text.parse::<Version>().is_err()));
    }
}
