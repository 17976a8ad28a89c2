//! `tokens`.

use serde_json::{Value, json};
use shipwatch::Client;

use crate::failure::Result;
use crate::listing::Shape;
use crate::output::{Column, Output, cell, note};

const TOKENS: &[Column] =
    &[("ID", "/id"), ("CREATED", "/created"), ("EXPIRES", "/expires"), ("DESCRIPTION", "/description")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a token for a user, and print it this once
    Create {
        user: String,
        /// What it is for
        #[arg(long)]
        description: Option<String>,
        /// When it stops working, such as 2030-01-01
        #[arg(long, value_name = "TIME")]
        expires: Option<String>,
    },
    /// List a user's tokens, without their secrets
    List { user: String },
    /// Make a token stop working
    Revoke {
        user: String,
        /// From `tokens list`
        id: uuid::Uuid,
    },
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        match self {
            Self::Create { user, description, expires } => {
                let body = json!({"description": description, "expires": expires});
                let minted: Value = client.post(&["users", &user, "tokens"]).json(&body).send()?.json()?;
                note("note", format_args!("token {} of {user} cannot be shown again", cell(&minted["id"])));
                out.done(&minted, cell(&minted["token"]))
            }
            Self::List { user } => out.list(&Shape::Items.all(client.get(&["users", &user, "tokens"]))?, TOKENS),
            Self::Revoke { user, id } => {
                client.delete(&["users", &user, "tokens", &id.to_string()]).send()?;
                out.done(&json!({}), format_args!("Revoked token {id}"))
            }
        }
    }
}
