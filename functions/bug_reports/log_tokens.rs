//! `POST /bug-reports/{id}/log-tokens`, anonymous: where to put a log, or which one is still fresh.

use std::process::ExitCode;

use shared::http::{Request, Response};
use shared::{Aws, Result, bug_reports, lambda};

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let ["bug-reports", id, "log-tokens"] = request.segments()[..] else { return Err(request.no_route()) };
    Response::ok(&bug_reports::mint_token(aws, request.source()?, id.parse()?, request.json()?, request.now).await?)
}
