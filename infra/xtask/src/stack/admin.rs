//! The admin token of a local stack.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::json;
use ureq::http::Request;

use crate::aws::{Aws, lambda};
use crate::endpoint::Endpoint;
use crate::http;

/// Keeps the previous token while it works, so that shells which hold it keep working too.
pub fn token(url: Endpoint, lambda: Aws, previous: Option<&str>) -> Result<String> {
    #[derive(Deserialize)]
    struct Minted {
        token: String,
    }

    if let Some(token) = previous {
        let whoami = Request::get(format!("{url}/whoami")).header("authorization", format!("Bearer {token}"));
        if http::send(whoami.body(&[][..])?)?.status() == 200 {
            return Ok(token.to_owned());
        }
    }
    let answer = lambda::invoke(lambda, "bootstrap-admin", &json!({"username": "admin"}))?;
    Ok(Minted::deserialize(answer).context("bootstrap-admin gave no token")?.token)
}
