//! `/update-settings`: the allowed download hosts, and the URLs that are passed `force`.

use std::process::ExitCode;

use shared::http::{Request, Response, describe_setting, serve_setting};
use shared::openapi::{self, Spec};
use shared::{Aws, Result, lambda, updates};

fn main() -> ExitCode {
    openapi::print_if_asked(describe);
    lambda::http(handle)
}

fn describe(spec: &mut Spec) {
    describe_setting::<updates::Settings>(spec, "/update-settings", "the update settings");
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    match request.segments().as_slice() {
        ["update-settings", rest @ ..] => serve_setting(aws, caller, request, &updates::SETTINGS, rest).await,
        _ => Err(request.no_route()),
    }
}
