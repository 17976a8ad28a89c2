//! `shutoffs`: stopping updates whatever the rules say.

use serde_json::{Value, json};
use shipwatch::Client;

use crate::failure::Result;
use crate::listing::{Recent, Shape};
use crate::output::{Column, Output};

const SHUTOFFS: &[Column] = &[("PRODUCT", "/product"), ("CHANNEL", "/channel"), ("COMMENT", "/comment")];
/// Pins' history has the same shape.
pub const CHANGES: &[Column] =
    &[("TIME", "/timestamp"), ("BY", "/username"), ("OF", "/subject"), ("BEFORE", "/before"), ("AFTER", "/after")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List what is stopped
    List,
    /// Stop updates, within five seconds
    Add {
        #[command(flatten)]
        scope: Scope,
        /// Why, for whoever finds it
        #[arg(long)]
        comment: Option<String>,
    },
    /// Resume updates
    Remove(Scope),
    /// List who stopped and resumed what, newest first
    History(Recent),
}

#[derive(clap::Args)]
pub struct Scope {
    /// A product, or '*' for all
    product: String,
    /// A channel, or '*' for all
    channel: String,
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        match self {
            Self::List => out.list(&Shape::Items.all(client.get(&["shutoffs"]))?, SHUTOFFS),
            Self::Add { scope: Scope { product, channel }, comment } => {
                let call = client.put(&["shutoffs", &product, &channel]).json(&json!({"comment": comment}));
                out.done(&call.send()?.json::<Value>()?, format_args!("Stopped updates of {product} on {channel}"))
            }
            Self::Remove(Scope { product, channel }) => {
                client.delete(&["shutoffs", &product, &channel]).send()?;
                out.done(&json!({}), format_args!("Removed the shut-off of {product} on {channel}"))
            }
            Self::History(recent) => out.list(&recent.read(Shape::Items, client.get(&["shutoffs", "log"]))?, CHANGES),
        }
    }
}
