//! `POST /submit` and `POST /crash-uploads`, anonymous: where crash clients send.

use std::process::ExitCode;

use serde_json::json;
use shared::crashes::{self, Receipt, Submission};
use shared::http::Method::Post;
use shared::http::{Request, Response, StatusCode};
use shared::{Aws, Error, Result, lambda};

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    match (request.method(), request.segments().as_slice()) {
        (Post, ["submit"]) => submit(aws, request).await,
        (Post, ["crash-uploads"]) => {
            match crashes::announce(aws, request.source()?, request.json()?, request.now).await? {
                Receipt::Stored(announced) => Response::json(StatusCode::CREATED, &announced),
                Receipt::Discarded(rule) => Response::ok(&json!({ "discarded": rule })),
            }
        }
        _ => Err(request.no_route()),
    }
}

/// Clients read `key=value` lines, and Crashpad takes no status but 200 for success.
async fn submit(aws: &Aws, request: &Request) -> Result<Response> {
    let (status, line) = match Submission::parse(request.header("content-type"), request.params().rest(), &request.body)
    {
        Ok(submission) => match crashes::submit(aws, request.source()?, submission, request.now).await? {
            Receipt::Stored(id) => (StatusCode::OK, format!("CrashID=bp-{id}")),
            Receipt::Discarded(rule) => (StatusCode::OK, format!("Discarded={rule}")),
        },
        Err(Error::Invalid(cause)) => (StatusCode::BAD_REQUEST, format!("Discarded=malformed_{cause}")),
        Err(Error::TooLarge(cause)) => (StatusCode::PAYLOAD_TOO_LARGE, format!("Discarded=too_large_{cause}")),
        Err(error) => return Err(error),
    };
    Ok(Response::text(status, "text/plain; charset=utf-8", line + "\n"))
}
