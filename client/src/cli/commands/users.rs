//! `users`: names and their permissions.

use serde::Serialize;
use serde_json::{Value, json};
use shipwatch::Client;

use crate::failure::Result;
use crate::listing::{Recent, Shape};
use crate::output::{Column, Output};

const CHANGES: &[Column] = &[
    ("CHANGE", "/id"),
    ("TIME", "/timestamp"),
    ("BY", "/username"),
    ("USER", "/subject"),
    ("PERMISSION", "/permission"),
    ("BEFORE", "/before"),
    ("AFTER", "/after"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the users who hold a permission
    List,
    /// Show a user's permissions
    Show { user: String },
    /// Give a user a permission, or replace its options; a new name makes a new user
    Grant {
        #[command(flatten)]
        held: Held,
        #[command(flatten)]
        options: Options,
    },
    /// Take a permission away
    Revoke(Held),
    /// List changes to permissions
    History {
        user: Option<String>,
        #[command(flatten)]
        recent: Recent,
    },
    /// Put a permission back as a change left it
    Rollback {
        #[command(flatten)]
        held: Held,
        /// A change from `users history`
        #[arg(long, value_name = "CHANGE")]
        to: u64,
    },
}

#[derive(clap::Args)]
pub struct Held {
    user: String,
    /// Such as admin, rule, release, build, artifact-upload, crash or bug-report
    permission: String,
}

impl Held {
    fn path(&self) -> [&str; 4] {
        ["users", &self.user, "permissions", &self.permission]
    }
}

/// An option that is left out means all.
#[derive(clap::Args, Serialize)]
pub struct Options {
    /// Only these products
    #[arg(long, value_delimiter = ',')]
    products: Option<Vec<String>>,
    /// Only these channels; a final * matches any ending
    #[arg(long, value_delimiter = ',')]
    channels: Option<Vec<String>>,
    /// Only these of read, create, modify and delete; with no value, none of them
    #[arg(long, value_delimiter = ',', num_args = 0..=1)]
    actions: Option<Vec<String>>,
    /// Only public or internal artifacts
    #[arg(long, value_delimiter = ',')]
    visibilities: Option<Vec<String>>,
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        match self {
            Self::List => out.list(&Shape::Array.all(client.get(&["users"]))?, &[("USER", "")]),
            Self::Show { user } => out.details(&client.get(&["users", &user]).send()?.json()?),
            Self::Grant { held, options } => {
                let saved: Value = client.put(&held.path()).json(&json!({"options": options})).send()?.json()?;
                out.done(&saved, format_args!("Granted {} to {}", held.permission, held.user))
            }
            Self::Revoke(held) => {
                client.delete(&held.path()).send()?;
                out.done(&json!({}), format_args!("Revoked {} from {}", held.permission, held.user))
            }
            Self::History { user, recent } => {
                out.list(&recent.read(Shape::Log, client.get(&["users", "log"]).query_if("user", user))?, CHANGES)
            }
            Self::Rollback { held, to } => {
                let call = client.put(&[&held.path()[..], &["rollback"]].concat());
                let saved: Value = call.json(&json!({"permissions_log_id": to})).send()?.json()?;
                out.done(&saved, format_args!("{}'s {} is as change {to} left it", held.user, held.permission))
            }
        }
    }
}
