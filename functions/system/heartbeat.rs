//! `GET /__heartbeat__`, anonymous: the gateway, Lambda and DynamoDB are answering.

use std::process::ExitCode;

use shared::http::{Request, Response};
use shared::{Aws, Result, lambda, settings};

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, _: &Request) -> Result<Response> {
    settings::ping(aws).await?;
    Response::ok(&serde_json::json!({ "status": "ok", "version": env!("CARGO_PKG_VERSION") }))
}
