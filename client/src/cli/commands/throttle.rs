//! `throttle`: the policies that limit what clients send.

use std::path::PathBuf;

use serde_json::{Map, Value};
use shipwatch::Client;

use crate::failure::Result;
use crate::input;
use crate::listing::{Recent, Shape};
use crate::output::{Column, Output};

const KINDS: [&str; 3] = ["bug-reports", "crashes", "issue-reports"];
const CHANGES: &[Column] = &[("TIME", "/timestamp"), ("BY", "/username"), ("POLICY", "/after")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a policy as JSON, which `set --file` takes back
    Show {
        #[arg(value_parser = KINDS)]
        kind: String,
    },
    /// Change some fields of a policy, which starts its counts afresh
    Set {
        #[arg(value_parser = KINDS)]
        kind: String,
        /// Such as limit=10; each value is JSON
        #[arg(value_name = "FIELD=VALUE", value_parser = input::pair, required_unless_present = "file")]
        fields: Vec<(String, String)>,
        /// A JSON object of fields, or - for standard input
        #[arg(long, short)]
        file: Option<PathBuf>,
    },
    /// List the changes to a policy
    History {
        #[arg(value_parser = KINDS)]
        kind: String,
        #[command(flatten)]
        recent: Recent,
    },
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        match self {
            Self::Show { kind } => out.document(&client.get(&["throttle", &kind]).send()?.json::<Value>()?),
            Self::Set { kind, fields, file } => {
                let from_file: Option<Map<_, _>> = file.as_deref().map(input::json).transpose()?;
                // It comes with its `data_version`, so a change by someone else in between is not overwritten.
                let mut policy: Map<_, _> = client.get(&["throttle", &kind]).send()?.json()?;
                policy.extend(from_file.into_iter().flatten());
                // The server names the field and the type that it wanted.
                policy
                    .extend(fields.into_iter().map(|(name, text)| (name, text.parse().unwrap_or(Value::String(text)))));
                out.document(&client.put(&["throttle", &kind]).json(&policy).send()?.json::<Value>()?)
            }
            Self::History { kind, recent } => {
                out.list(&recent.read(Shape::Items, client.get(&["throttle", &kind, "log"]))?, CHANGES)
            }
        }
    }
}
