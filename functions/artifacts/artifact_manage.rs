//! `PATCH /artifacts/file/sha512/{digest}`, and `GET /artifacts/log` for the history of such changes.

use std::process::ExitCode;

use shared::artifacts::{self, Digest, FileEdit, FileView, Operation, wire};
use shared::history::Change;
use shared::http::Method::{Get, Patch};
use shared::http::{Request, Response};
use shared::openapi::{self, Spec};
use shared::{Aws, Result, lambda};

fn main() -> ExitCode {
    openapi::print_if_asked(describe);
    lambda::http_with_errors(wire::render_error, handle)
}

fn describe(spec: &mut Spec) {
    spec.errors::<wire::TooltoolError>();
    spec.segment::<Digest>("digest");
    spec.patch("/artifacts/file/sha512/{digest}", "Change a file's visibility, or delete its copies")
        .json::<Vec<Operation>>()
        .ok::<FileView>();
    spec.get("/artifacts/log", "List changes to files").query::<Digest>("digest").period().page::<Change<FileEdit>>();
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    match (request.method(), request.segments().as_slice()) {
        (Patch, ["artifacts", "file", "sha512", digest]) => {
            let operations: Vec<Operation> = request.json()?;
            Response::ok(&artifacts::change(aws, caller, digest.parse()?, &operations).await?)
        }
        (Get, ["artifacts", "log"]) => {
            let mut params = request.params();
            let (digest, period) = (params.take("digest")?, params.period()?);
            Response::ok(&artifacts::log(aws, caller, digest, period, &params.only_paging()?).await?)
        }
        _ => Err(request.no_route()),
    }
}
