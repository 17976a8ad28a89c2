//! `GET /artifacts/sha512/{digest}`: a redirect to a verified copy.

use std::process::ExitCode;

use shared::artifacts::{self, Digest, wire};
use shared::http::Method::Get;
use shared::http::{Request, Response};
use shared::openapi::{self, Spec};
use shared::{Aws, Error, Result, lambda};

fn main() -> ExitCode {
    openapi::print_if_asked(describe);
    lambda::http_with_errors(wire::render_error, handle)
}

fn describe(spec: &mut Spec) {
    spec.errors::<wire::TooltoolError>();
    spec.segment::<Digest>("digest");
    spec.get("/artifacts/sha512/{digest}", "Download a file").token_optional().texts(&["region"]).redirect();
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let (Get, ["artifacts", "sha512", digest]) = (request.method(), &request.segments()[..]) else {
        return Err(request.no_route());
    };
    let digest = digest.parse::<Digest>().map_err(|malformed| Error::NotFound(malformed.to_string()))?;
    let region: Option<String> = request.params().take("region")?;
    let caller = request.caller(aws).await;
    let caller = caller.as_ref().map_err(Clone::clone);
    Response::redirect(&artifacts::download(aws, caller, digest, region.as_deref(), request.now).await?)
}
