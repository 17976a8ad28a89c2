//! `GET /rollouts`: each product and channel, with its rollouts, adoption and crash rates.

use std::process::ExitCode;

use shared::http::{Request, Response};
use shared::paging::Page;
use shared::rollouts::{self, Filter};
use shared::{Aws, Result, lambda};

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    let mut params = request.params();
    let filter =
        Filter { product: params.take("product")?, channel: params.take("channel")?, days: params.take("days")? };
    params.finish()?;
    Response::ok(&Page { items: rollouts::overview(aws, caller, &filter, request.now).await?, next: None })
}
