//! `releases`: releases, their builds, and their history.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};
use shipwatch::{Call, Client};

use crate::failure::Result;
use crate::input;
use crate::listing::{Limit, Recent, Shape};
use crate::output::{Column, Output};

const RELEASES: &[Column] = &[("PRODUCT", "/product"), ("VERSION", "/version"), ("NAME", "/name")];
const CHANGES: &[Column] = &[
    ("CHANGE", "/id"),
    ("TIME", "/timestamp"),
    ("BY", "/username"),
    ("RELEASE", "/name"),
    ("ACTION", "/action"),
    ("BUILD", "/build"),
];
const DIFFERENCES: &[Column] = &[("PART", "/part"), ("BEFORE", "/before"), ("AFTER", "/after")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List releases by name
    List {
        #[command(flatten)]
        origin: Origin,
        #[command(flatten)]
        limit: Limit,
    },
    /// Print a release as JSON, which `put` takes back
    Show {
        name: String,
        /// As this change left it
        #[arg(long, value_name = "CHANGE")]
        at: Option<u64>,
    },
    /// Make a release, or replace all of it, builds included
    Put {
        name: String,
        /// Its details as JSON, or what `show` printed; - for standard input
        file: PathBuf,
        #[command(flatten)]
        origin: Origin,
    },
    /// Delete a release that no rule or pin uses
    Delete { name: String },
    /// Add or replace one build, making its release if need be
    PutBuild {
        #[command(flatten)]
        build: Build,
        /// Its details as JSON, or - for standard input
        file: PathBuf,
        #[command(flatten)]
        origin: Origin,
        /// Another release that gets the same build; may be repeated
        #[arg(long, value_name = "NAME")]
        copy_to: Vec<String>,
    },
    /// Delete one build
    DeleteBuild(Build),
    /// List changes to one release or to all, newest first
    History {
        name: Option<String>,
        #[command(flatten)]
        recent: Recent,
    },
    /// Compare a release as two changes left it
    Diff {
        name: String,
        /// A change from `releases history`
        #[arg(long, value_name = "CHANGE")]
        from: u64,
        /// By default the latest
        #[arg(long, value_name = "CHANGE")]
        to: Option<u64>,
    },
    /// Put a release back as a change left it, even a deleted release
    Rollback {
        name: String,
        /// A change from `releases history`
        #[arg(long, value_name = "CHANGE")]
        to: u64,
    },
    /// Take back the last change to a release
    Undo { name: String },
    /// Take back chosen changes to a release
    Revert {
        name: String,
        /// From `releases history`
        #[arg(required = true)]
        changes: Vec<u64>,
    },
}

#[derive(clap::Args)]
pub struct Origin {
    /// The release's product
    #[arg(long)]
    product: Option<String>,
    /// The release's version
    #[arg(long)]
    version: Option<String>,
}

#[derive(clap::Args)]
pub struct Build {
    name: String,
    platform: String,
    /// `all` fits every client of a plain release
    locale: String,
}

impl Build {
    fn path(&self) -> [&str; 5] {
        ["releases", &self.name, "builds", &self.platform, &self.locale]
    }
}

impl Origin {
    /// A request's body from a file, which holds either that or only its `details`.
    fn body(self, file: &Path) -> Result<Value> {
        let content: Map<_, _> = input::json(file)?;
        let mut body = if content.contains_key("details") { content.into() } else { json!({"details": content}) };
        for (field, given) in [("product", self.product), ("version", self.version)] {
            if let Some(given) = given {
                body[field] = given.into();
            }
        }
        Ok(body)
    }
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        let change =
            |call: Call, done, name: &str| out.done(&call.send()?.json::<Value>()?, format_args!("{done} {name}"));
        match self {
            Self::List { origin: Origin { product, version }, limit } => {
                let call = client.get(&["releases"]).query_if("product", product).query_if("version", version);
                out.list(&limit.read(Shape::Keyed("name"), call.query("details", false))?, RELEASES)
            }
            Self::Show { name, at } => {
                out.document(&client.get(&["releases", &name]).query_if("at", at).send()?.json::<Value>()?)
            }
            Self::Put { name, file, origin } => {
                change(client.put(&["releases", &name]).json(&origin.body(&file)?), "Saved", &name)
            }
            Self::Delete { name } => change(client.delete(&["releases", &name]), "Deleted", &name),
            Self::PutBuild { build, file, origin, copy_to } => {
                let mut body = origin.body(&file)?;
                body["copyTo"] = copy_to.into();
                change(client.put(&build.path()).json(&body), "Saved a build of", &build.name)
            }
            Self::DeleteBuild(build) => change(client.delete(&build.path()), "Deleted a build of", &build.name),
            Self::History { name, recent } => {
                out.list(&recent.read(Shape::Log, client.get(&["releases", "log"]).query_if("name", name))?, CHANGES)
            }
            Self::Diff { name, from, to } => {
                let call = client.get(&["releases", &name, "diff"]).query("from", from).query_if("to", to);
                out.list(&Shape::Keyed("part").all(call)?, DIFFERENCES)
            }
            Self::Rollback { name, to } => change(
                client.put(&["releases", &name, "rollback"]).json(&json!({"releases_log_id": to})),
                "Restored",
                &name,
            ),
            Self::Undo { name } => change(client.post(&["releases", &name, "undo"]), "Restored", &name),
            Self::Revert { name, changes } => {
                let call = client.post(&["releases", &name, "revert"]).json(&json!({"releases_log_ids": changes}));
                change(call, "Restored", &name)
            }
        }
    }
}
