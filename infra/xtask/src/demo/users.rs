//! The other side of the demo: copies of the app, which hold no token.

use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::json;

use crate::aws::{Aws, lambda};
use crate::endpoint::Endpoint;
use crate::http::{self, Reply};
use crate::process;
use crate::stack::Stack;

pub struct Users {
    pub url: Endpoint,
    pub lambda: Aws,
}

impl Users {
    pub fn of(stack: &Stack) -> Self {
        Self { url: stack.url, lambda: stack.lambda }
    }

    pub fn get(&self, path: &str) -> Result<Reply> {
        http::get(&format!("{}{path}", self.url))?.ok()
    }

    /// Sends a minidump from install number `install`, and returns the crash's id.
    ///
    /// The local gateway calls every peer 127.0.0.1, and one source cannot halt a rollout. So this hands `submit`
    /// the event that a real gateway would, from an address reserved for documentation.
    pub fn crash(&self, product: &str, version: &str, install: u8, dump: &[u8]) -> Result<String> {
        #[derive(Deserialize)]
        struct Answer {
            body: String,
        }
        let event = json!({
            "version": "2.0",
            "rawPath": "/submit",
            "rawQueryString": format!("product={product}&version={version}&guid=sample-{install}"),
            "headers": {},
            "requestContext": {"timeEpoch": 0, "http": {"method": "POST", "sourceIp": format!("192.0.2.{install}")}},
            "body": BASE64_STANDARD.encode(dump),
            "isBase64Encoded": true,
        });
        let Answer { body } = Answer::deserialize(lambda::invoke(self.lambda, "submit", &event)?)?;
        Ok(body
            .trim()
            .strip_prefix("CrashID=bp-")
            .with_context(|| format!("the crash was refused: {body}"))?
            .to_owned())
    }
}

/// Waits for a worker, or for a cache to expire.
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    process::wait_for(what, Duration::from_secs(90), || {
        thread::sleep(Duration::from_millis(200));
        attempt()
    })
}
