//! The rest of `/artifacts/…`: searching batches and files, and reading one. Anonymous callers see public files.

use std::process::ExitCode;

use serde::Serialize;
use shared::artifacts;
use shared::artifacts::wire::{self, Envelope};
use shared::http::Method::Get;
use shared::http::{Request, Response};
use shared::paging::{Page, Paging};
use shared::{Aws, Error, Result, lambda};

fn main() -> ExitCode {
    lambda::http_with_errors(wire::render_error, handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = request.caller_if_any(aws).await?;
    let caller = caller.as_ref();
    match (request.method(), request.segments().as_slice()) {
        (Get, ["artifacts", "upload"]) => {
            let (text, paging) = search(request)?;
            list(request, &artifacts::search_batches(aws, caller, &text, &paging).await?)
        }
        (Get, ["artifacts", "upload", id]) if let Ok(id) = id.parse() => {
            Response::ok(&artifacts::get_batch(aws, caller, id).await?)
        }
        (Get, ["artifacts", "file"]) => {
            let (text, paging) = search(request)?;
            list(request, &artifacts::search_files(aws, caller, &text, &paging).await?)
        }
        (Get, ["artifacts", "file", "sha512", digest]) => {
            Response::ok(&artifacts::get_file(aws, caller, digest.parse()?).await?)
        }
        (Get, ["artifacts", "file", "sha512", digest, "batches"]) => {
            let paging = request.params().only_paging()?;
            list(request, &artifacts::batches_holding(aws, caller, digest.parse()?, &paging).await?)
        }
        _ => Err(request.no_route()),
    }
}

fn search(request: &Request) -> Result<(String, Paging)> {
    let mut params = request.params();
    let text =
        params.take("q")?.ok_or_else(|| Error::Invalid("q: missing; leave it empty to list everything".into()))?;
    Ok((text, params.only_paging()?))
}

fn list(request: &Request, page: &Page<impl Serialize>) -> Result<Response> {
    Response::ok(&Envelope { result: &page.items })?.link(request, page)
}
