//! `POST /bug-reports/{id}/log-entries`, anonymous: links an uploaded log to a report.

use std::process::ExitCode;

use serde::Deserialize;
use shared::bug_reports::{self, LogId, Owner};
use shared::http::{Request, Response, StatusCode};
use shared::{Aws, Result, lambda};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Arguments {
    owner: Owner,
    log_id: LogId,
}

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let ["bug-reports", id, "log-entries"] = request.segments()[..] else { return Err(request.no_route()) };
    let Arguments { owner, log_id } = request.json()?;
    Response::json(StatusCode::CREATED, &bug_reports::add_entry(aws, id.parse()?, &owner, log_id).await?)
}
