//! cargo-lambda hands a request that matches no route to a function named `_`, and would wait for it for ever.

use anyhow::{Context, Result};
use serde_json::json;
use ureq::http::Request;

use crate::endpoint::Endpoint;
use crate::http;

/// Plays that function for one request, answering as API Gateway does.
pub fn answer_next(server: Endpoint) -> Result<()> {
    let invocations = format!("{server}/.rt/_/2018-06-01/runtime/invocation");
    let next = http::long_poll(&format!("{invocations}/next"))?.ok()?;
    let id = next.header("lambda-runtime-aws-request-id").context("an invocation has no id")?;
    let response = json!({
        "statusCode": 404,
        "headers": {"content-type": "application/json"},
        "multiValueHeaders": {},
        "cookies": [],
        "body": r#"{"message":"Not Found"}"#,
        "isBase64Encoded": false,
    });
    let request = Request::post(format!("{invocations}/{id}/response"));
    http::send(request.body(response.to_string().as_bytes())?)?.ok().map(drop)
}
