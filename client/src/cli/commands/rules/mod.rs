//! `rules`: which clients get which release. Wherever a rule is named, its id or its alias will do.

mod history;

use std::path::PathBuf;

use serde_json::{Map, Value, json};
use shipwatch::{Call, Client};

use crate::failure::{Result, fail};
use crate::input;
use crate::listing::Shape;
use crate::output::{Column, Output, cell, note};

const RULES: &[Column] = &[
    ("RULE", "/rule_id"),
    ("PRIORITY", "/priority"),
    ("PRODUCT", "/product"),
    ("CHANNEL", "/channel"),
    ("MAPPING", "/mapping"),
    ("THROTTLE", "/throttle"),
    ("FALLBACK", "/fallbackMapping"),
    ("OTHER", "/other"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List rules, highest priority first
    List {
        /// Only those with these values, such as channel=beta
        #[arg(value_name = "COLUMN=VALUE", value_parser = input::pair)]
        filter: Vec<(String, String)>,
    },
    /// Show a rule; with --json, in the form that --file takes
    Show { rule: String },
    /// Make a rule
    Add(Columns),
    /// Change some columns of a rule, and keep the others
    Set {
        rule: String,
        #[command(flatten)]
        columns: Columns,
    },
    /// Set every column of a rule, clearing those not given
    Replace {
        rule: String,
        #[command(flatten)]
        columns: Columns,
    },
    /// Set the percentage of every rule that has these values
    Throttle {
        percent: u8,
        #[arg(value_name = "COLUMN=VALUE", value_parser = input::pair, required = true)]
        filter: Vec<(String, String)>,
        /// Only show what would change
        #[arg(long)]
        dry_run: bool,
    },
    /// Delete a rule
    Delete { rule: String },
    #[command(flatten)]
    History(history::Command),
}

#[derive(clap::Args)]
pub struct Columns {
    /// Such as mapping=Lantern-1.4.0 throttle=25; an empty value clears the column
    #[arg(value_name = "COLUMN=VALUE", value_parser = input::pair, required_unless_present = "file")]
    values: Vec<(String, String)>,
    /// A JSON object of columns, or - for standard input
    #[arg(long, short)]
    file: Option<PathBuf>,
}

impl Columns {
    fn read(self) -> Result<Map<String, Value>> {
        let mut columns: Map<_, _> = self.file.as_deref().map(input::json).transpose()?.unwrap_or_default();
        let value = |text: String| if text.is_empty() { Value::Null } else { text.into() };
        columns.extend(self.values.into_iter().map(|(name, text)| (name, value(text))));
        if columns.is_empty() {
            fail!("no columns were given; such a rule would match every client");
        }
        Ok(columns)
    }
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        match self {
            Self::List { filter } => list(out, client.get(&["rules"]).queries("", &filter)),
            Self::Show { rule } => out.details(&client.get(&["rules", &rule]).send()?.json()?),
            Self::Add(columns) => save(out, client.post(&["rules"]).json(&columns.read()?)),
            Self::Set { rule, columns } => {
                save(out, client.post(&["rules", &rule]).json(&columns.read()?).repeatable(true))
            }
            Self::Replace { rule, columns } => save(out, client.put(&["rules", &rule]).json(&columns.read()?)),
            Self::Throttle { percent, filter, dry_run } => {
                let call = client.post(&["rules", "throttle"]).queries("", &filter);
                history::apply(out, call, json!({"throttle": percent}), dry_run)
            }
            Self::Delete { rule } => {
                client.delete(&["rules", &rule]).send()?;
                out.done(&json!({}), format_args!("Deleted rule {rule}"))
            }
            Self::History(command) => command.run(client, out),
        }
    }
}

fn list(out: &Output, call: Call) -> Result<()> {
    let mut rules = Shape::Keyed("rule_id").all(call)?;
    rules.sort_by_key(|rule| (std::cmp::Reverse(rule["priority"].as_i64().unwrap_or(0)), rule["rule_id"].as_u64()));
    // A condition that the table hid would make a rule look broader than it is.
    let is_other = |name: &str| name != "data_version" && RULES.iter().all(|(_, pointer)| pointer[1..] != *name);
    for rule in rules.iter_mut().filter(|_| !out.is_json()) {
        let others = rule.as_object().into_iter().flatten().filter(|(name, value)| is_other(name) && !value.is_null());
        rule["other"] = others.map(|(name, value)| format!("{name}={}", cell(value))).collect();
    }
    out.list(&rules, RULES)
}

fn save(out: &Output, call: Call) -> Result<()> {
    let saved: Value = call.send()?.json()?;
    warn_of(&saved);
    out.done(&saved, format_args!("Saved rule {}", saved["rule_id"]))
}

/// Passes on what the server found allowed, but seldom meant.
pub fn warn_of(reply: &Value) {
    reply["warnings"].as_array().into_iter().flatten().for_each(|warning| note("warning", cell(warning)));
}
