//! `/users/{name}/tokens…`: making, listing and revoking tokens.

use std::process::ExitCode;

use serde::Deserialize;
use shared::access::tokens::{self, NewToken};
use shared::http::Method::{Delete, Get, Post};
use shared::http::{Request, Response, StatusCode};
use shared::{Aws, Result, lambda, time};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Arguments {
    description: Option<String>,
    expires: Option<String>,
}

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    match (request.method(), request.segments().as_slice()) {
        (Post, ["users", name, "tokens"]) => {
            let Arguments { description, expires } = request.arguments()?;
            let new = NewToken { description, expires: expires.map(|text| time::parse("expires", &text)).transpose()? };
            Response::json(StatusCode::CREATED, &tokens::create(aws, caller, name, new, request.now).await?)
        }
        (Get, ["users", name, "tokens"]) => {
            Response::ok(&tokens::list(aws, caller, name, &request.params().only_paging()?).await?)
        }
        (Get, ["users", name, "tokens", "log"]) => {
            Response::ok(&tokens::log(aws, caller, name, &request.params().only_paging()?).await?)
        }
        (Delete, ["users", name, "tokens", id]) => {
            tokens::revoke(aws, caller, name, id).await?;
            Response::done()
        }
        _ => Err(request.no_route()),
    }
}
