//! `/throttle/{kind}`: the policies that the intake functions enforce.

use std::process::ExitCode;

use shared::http::{Request, Response, serve_setting};
use shared::{Aws, Result, bug_reports, crashes, issue_reports, lambda};

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    match request.segments().as_slice() {
        ["throttle", "crashes", rest @ ..] => serve_setting(aws, caller, request, &crashes::POLICY, rest).await,
        ["throttle", "issue-reports", rest @ ..] => {
            serve_setting(aws, caller, request, &issue_reports::POLICY, rest).await
        }
        ["throttle", "bug-reports", rest @ ..] => serve_setting(aws, caller, request, &bug_reports::POLICY, rest).await,
        _ => Err(request.no_route()),
    }
}
