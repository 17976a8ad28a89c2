//! `pins`: the release for clients that ask to stay on one line of versions.

use serde_json::{Value, json};
use shipwatch::Client;

use super::shutoffs::CHANGES;
use crate::failure::Result;
use crate::listing::{Recent, Shape};
use crate::output::{Column, Output};

const PINS: &[Column] =
    &[("PRODUCT", "/product"), ("CHANNEL", "/channel"), ("VERSION", "/version"), ("RELEASE", "/mapping")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List pins
    List,
    /// Point a pin at a release
    Set {
        #[command(flatten)]
        pin: Pin,
        release: String,
    },
    /// Remove a pin
    Remove(Pin),
    /// List changes to pins, newest first
    History(Recent),
}

#[derive(clap::Args)]
pub struct Pin {
    product: String,
    channel: String,
    /// As clients send it, such as 1. or 1.4.
    version: String,
}

impl Pin {
    fn path(&self) -> [&str; 4] {
        ["pins", &self.product, &self.channel, &self.version]
    }
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        match self {
            Self::List => out.list(&Shape::Items.all(client.get(&["pins"]))?, PINS),
            Self::Set { pin, release } => {
                let saved: Value = client.put(&pin.path()).json(&json!({"mapping": release})).send()?.json()?;
                out.done(&saved, format_args!("Pinned {} to {release}", pin.version))
            }
            Self::Remove(pin) => {
                client.delete(&pin.path()).send()?;
                out.done(&json!({}), format_args!("Removed the pin {}", pin.version))
            }
            Self::History(recent) => out.list(&recent.read(Shape::Items, client.get(&["pins", "log"]))?, CHANGES),
        }
    }
}
