//! The environment of child processes, which is what keeps them away from real AWS accounts.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::aws::{self, Aws};
use crate::files;

/// A command that cannot see the user's AWS settings, proxies or another Shipwatch.
pub fn isolated(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in env::vars_os().filter(|(name, _)| leads_outside(&name.to_string_lossy())) {
        command.env_remove(name);
    }
    command.envs(SEALED);
    command
}

/// Like [`isolated`], but inheriting almost nothing: emulators take settings from hundreds of variables, and
/// hand theirs on to the functions.
pub fn bare(program: impl AsRef<OsStr>) -> Command {
    let kept = ["HOME", "LANG", "PATH", "RUST_BACKTRACE"];
    let mut command = Command::new(program);
    command.env_clear().envs(env::vars_os().filter(|(name, _)| kept.iter().any(|kept| name == kept))).envs(SEALED);
    command
}

/// Closes the sources of credentials and settings that are not variables.
pub const SEALED: [(&str, &str); 8] = [
    ("AWS_ACCESS_KEY_ID", aws::CREDENTIAL),
    ("AWS_SECRET_ACCESS_KEY", aws::CREDENTIAL),
    ("AWS_CONFIG_FILE", "/dev/null"),
    ("AWS_SHARED_CREDENTIALS_FILE", "/dev/null"),
    ("AWS_EC2_METADATA_DISABLED", "true"),
    ("BOTO_CONFIG", "/dev/null"),
    ("NO_PROXY", "localhost,127.0.0.1"),
    ("SAM_CLI_TELEMETRY", "0"),
];

/// Whether a variable could point a program at an account or at another stack.
pub fn names_an_account(name: &str) -> bool {
    // `AWS_LC_*` configures the build of a cryptography library.
    ["AWS_", "SAM_", "SHIPWATCH_"].iter().any(|prefix| name.starts_with(prefix)) && !name.starts_with("AWS_LC_")
}

fn leads_outside(name: &str) -> bool {
    names_an_account(name) || name.to_ascii_lowercase().ends_with("_proxy")
}

/// Environment variables, as a stack publishes them for shells, tests and `invoke`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variables(pub BTreeMap<String, String>);

impl Variables {
    /// What an AWS client needs to use an emulator.
    pub fn for_aws(target: Aws) -> Self {
        let mut variables = Self::default();
        variables.set("AWS_ENDPOINT_URL", target.endpoint);
        variables.set("AWS_ACCESS_KEY_ID", aws::CREDENTIAL);
        variables.set("AWS_SECRET_ACCESS_KEY", aws::CREDENTIAL);
        variables.set("AWS_REGION", target.region);
        variables.set("AWS_DEFAULT_REGION", target.region);
        variables
    }

    pub fn set(&mut self, name: &str, value: impl ToString) {
        self.0.insert(name.to_owned(), value.to_string());
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub fn load(path: &Path) -> Result<Option<Self>> {
        let text = files::read_if_present(path)?;
        text.map(|text| Self::parse(&text).with_context(|| format!("{} is damaged; delete it", path.display())))
            .transpose()
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        files::write(path, &self.to_shell())
    }

    fn to_shell(&self) -> String {
        self.0.iter().map(|(name, value)| format!("export {name}={}\n", shell_quote(value))).collect()
    }

    fn parse(text: &str) -> Option<Self> {
        let variable = |line: &str| {
            let (name, value) = line.strip_prefix("export ")?.split_once('=')?;
            let quoted = value.strip_prefix('\'').and_then(|value| value.strip_suffix('\''));
            Some((name.to_owned(), quoted.unwrap_or(value).replace(r"'\''", "'")))
        };
        text.lines().map(variable).collect::<Option<_>>().map(Self)
    }
}

pub fn shell_quote(word: &str) -> String {
    if word.chars().all(|c| c.is_ascii_alphanumeric() || "_-./:=,@".contains(c)) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scrubs_whatever_could_lead_to_an_account() {
        for name in ["AWS_PROFILE", "AWS_ENDPOINT_URL_S3", "AWS_ROLE_ARN", "SHIPWATCH_URL", "https_proxy", "ALL_PROXY"]
        {
            assert!(leads_outside(name), "{name}");
        }
        for name in ["PATH", "CARGO_TARGET_DIR", "AWS_LC_SYS_STATIC"] {
            assert!(!leads_outside(name), "{name}");
        }
    }

    #[test]
    fn variables_survive_the_env_file() {
        let mut variables = Variables::default();
        variables.set("EMPTY", "");
        variables.set("ODD", "it's $HOME");
        variables.set("URL", "http://127.0.0.1:1");
        let text = variables.to_shell();
        assert_eq!(text, "export EMPTY=\nexport ODD='it'\\''s $HOME'\nexport URL=http://127.0.0.1:1\n");
        assert_eq!(Variables::parse(&text), Some(variables));
    }
}
