//! `/update-settings`: the allowed download hosts, and the URLs that are passed `force`.

use std::process::ExitCode;

use shared::http::{Request, Response, serve_setting};
use shared::{Aws, Result, lambda, updates};

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    match request.segments().as_slice() {
        ["update-settings", rest @ ..] => serve_setting(aws, caller, request, &updates::SETTINGS, rest).await,
        _ => Err(request.no_route()),
    }
}
