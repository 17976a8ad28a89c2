//! The `artifacts` commands that need no manifest: finding and managing what is stored.

use serde_json::{Value, json};
use shipwatch::Client;

use crate::artifacts::{Digest, Visibility};
use crate::failure::Result;
use crate::listing::{Limit, Shape};
use crate::output::{Column, Output};

const FILES: &[Column] = &[
    ("NAMES", "/names"),
    ("BYTES", "/size"),
    ("VISIBILITY", "/visibility"),
    ("REGIONS", "/instances"),
    ("SHA-512", "/digest"),
];
const BATCHES: &[Column] = &[("ID", "/id"), ("TIME", "/uploaded"), ("AUTHOR", "/author"), ("MESSAGE", "/message")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List stored files
    List {
        /// Part of a name, or the start of a digest
        text: Option<String>,
        #[command(flatten)]
        limit: Limit,
    },
    /// List uploads
    Batches {
        /// Part of the author or the message
        text: Option<String>,
        #[command(flatten)]
        limit: Limit,
    },
    /// Show a stored file, and the uploads that held it
    Show { digest: Digest },
    /// Change who may download a file
    SetVisibility { digest: Digest, visibility: Visibility },
    /// Delete a file from every region
    Delete { digest: Digest },
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        let search = |kind, text: Option<String>| client.get(&["artifacts", kind]).query("q", text.unwrap_or_default());
        let change = |digest: Digest, operation: Value| {
            let call = client.patch(&["artifacts", "file", "sha512", digest.as_str()]);
            out.details(&call.json(&[operation]).send()?.json()?)
        };
        match self {
            Self::List { text, limit } => out.list(&limit.read(Shape::Result, search("file", text))?, FILES),
            Self::Batches { text, limit } => out.list(&limit.read(Shape::Result, search("upload", text))?, BATCHES),
            Self::Show { digest } => {
                let path = ["artifacts", "file", "sha512", digest.as_str(), "batches"];
                let mut file: serde_json::Map<_, _> = client.get(&path[..4]).send()?.json()?;
                let batches = Value::from(Shape::Result.all(client.get(&path))?);
                file.insert("batches".into(), batches.clone());
                out.details_without(&file.into(), &["batches"])?;
                out.section("Uploads", &batches, BATCHES)
            }
            Self::SetVisibility { digest, visibility } => {
                change(digest, json!({"op": "set_visibility", "visibility": visibility}))
            }
            Self::Delete { digest } => change(digest, json!({"op": "delete_instances"})),
        }
    }
}
