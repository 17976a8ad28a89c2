//! `/throttle/{kind}`: the policies that the intake functions enforce.

use std::process::ExitCode;

use shared::http::{Request, Response, describe_setting, serve_setting};
use shared::openapi::{self, Spec};
use shared::{Aws, Result, bug_reports, crashes, issue_reports, lambda};

fn main() -> ExitCode {
    openapi::print_if_asked(describe);
    lambda::http(handle)
}

fn describe(spec: &mut Spec) {
    describe_setting::<crashes::Policy>(spec, "/throttle/crashes", "the policy for crashes");
    describe_setting::<issue_reports::Policy>(spec, "/throttle/issue-reports", "the policy for issue reports");
    describe_setting::<bug_reports::Policy>(spec, "/throttle/bug-reports", "the policy for bug reports");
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
