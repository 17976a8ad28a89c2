//! Invoking and restarting functions. On a local stack a function has the name of its binary.

use anyhow::{Result, ensure};
use serde_json::{Value, json};
use ureq::http::Method;

use super::Aws;

/// Runs a function to its end, and fails if it does.
pub fn invoke(aws: Aws, name: &str, event: &Value) -> Result<Value> {
    let path = format!("/2015-03-31/functions/{name}/invocations");
    let reply = aws.send("lambda", Method::POST, &path, &[("content-type", "application/json")], &event.to_string())?;
    ensure!(reply.status() == 200 && reply.header("x-amz-function-error").is_none(), "{name} failed: {}", reply.text());
    reply.json()
}

/// Ends a function's warm processes, as any update that names its handler does.
pub fn restart(aws: Aws, name: &str) -> Result<()> {
    let path = format!("/2015-03-31/functions/{name}/configuration");
    aws.rest("lambda", Method::PUT, &path, &json!({"Handler": "bootstrap"}))?.ok().map(drop)
}
