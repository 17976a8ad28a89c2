//! `/artifacts/upload…`: making a batch, getting its URLs, and saying that a file has been sent.
//!
//! A `?region=` is accepted and has no effect: uploads land in the home region and are copied from there.

use std::process::ExitCode;

use shared::artifacts::wire::{self, Envelope};
use shared::artifacts::{self, BatchId};
use shared::http::Method::{Get, Post};
use shared::http::{Request, Response, StatusCode};
use shared::{Aws, Error, Result, lambda};

fn main() -> ExitCode {
    lambda::http_with_errors(wire::render_error, handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    let batch = |id: &str| id.parse::<BatchId>().map_err(|_| Error::NotFound(format!("there is no batch {id}")));
    let accepted = || Response::json(StatusCode::ACCEPTED, &serde_json::Map::new());
    match (request.method(), request.segments().as_slice()) {
        (Post, ["artifacts", "upload"]) => Response::ok(&Envelope {
            result: artifacts::create_batch(aws, caller, request.json()?, request.now).await?,
        }),
        (Post, ["artifacts", "upload", id, "renew"]) => {
            Response::ok(&Envelope { result: artifacts::renew(aws, caller, batch(id)?).await? })
        }
        (Post, ["artifacts", "upload", id, "sha512", digest, "parts"]) => {
            Response::ok(&Envelope { result: artifacts::sign_parts(aws, caller, batch(id)?, digest.parse()?).await? })
        }
        (Post, ["artifacts", "upload", id, "sha512", digest, "assemble"]) => {
            artifacts::assemble(aws, caller, batch(id)?, digest.parse()?).await?;
            accepted()
        }
        (Get, ["artifacts", "upload", "complete", "sha512", digest]) => {
            artifacts::request_verification(aws, caller, digest.parse()?).await?;
            accepted()
        }
        _ => Err(request.no_route()),
    }
}
