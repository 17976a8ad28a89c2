//! `GET /bug-reports/{id}/timeline`: a report's logs, merged by timestamp.

use std::process::ExitCode;

use shared::bug_reports::{self, TimelineFilter};
use shared::http::{Request, Response};
use shared::{Aws, Result, lambda};

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    let ["bug-reports", id, "timeline"] = request.segments()[..] else { return Err(request.no_route()) };
    let mut params = request.params();
    let filter = TimelineFilter { owner: params.take("owner")?, period: params.period()? };
    Response::ok(&bug_reports::timeline(aws, caller, id.parse()?, &filter, &params.only_paging()?).await?)
}
