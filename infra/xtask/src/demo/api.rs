//! Shipwatch's HTTP API, as the demo's characters use it.

use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::Value;
use ureq::http::{Method, Request};

use crate::endpoint::Endpoint;
use crate::http::{self, Reply};
use crate::process;
use crate::stack::Stack;

pub struct Api<'a> {
    url: Endpoint,
    token: Option<&'a str>,
}

impl<'a> Api<'a> {
    pub fn admin(stack: &'a Stack) -> Self {
        Self { url: stack.url, token: Some(&stack.token) }
    }

    pub fn anonymous(stack: &Stack) -> Self {
        Self { url: stack.url, token: None }
    }

    /// Leaves the status to the caller, since some are worth waiting out.
    pub fn get(&self, path: &str) -> Result<Reply> {
        self.send(Method::GET, path, "")
    }

    pub fn post(&self, path: &str, body: &Value) -> Result<Reply> {
        self.send(Method::POST, path, &body.to_string())?.ok()
    }

    pub fn put(&self, path: &str, body: &Value) -> Result<Reply> {
        self.send(Method::PUT, path, &body.to_string())?.ok()
    }

    fn send(&self, method: Method, path: &str, json: &str) -> Result<Reply> {
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        if let Some(token) = self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        if !json.is_empty() {
            request = request.header("content-type", "application/json");
        }
        http::send(request.body(json.as_bytes())?)
    }
}

pub fn put_signed(url: &str, bytes: &[u8]) -> Result<()> {
    http::send(Request::put(url).header("content-type", "application/octet-stream").body(bytes)?)?.ok().map(drop)
}

/// Follows one redirect, which is how Shipwatch hands out files.
pub fn download(url: &str) -> Result<Reply> {
    let reply = http::get(url)?.ok()?;
    match reply.status() {
        302 => http::get(reply.header("location").context("a redirect has no Location")?)?.ok(),
        _ => Ok(reply),
    }
}

/// Waits for a worker, or for a cache to expire.
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    process::wait_for(what, Duration::from_secs(60), || {
        thread::sleep(Duration::from_millis(200));
        attempt()
    })
}
