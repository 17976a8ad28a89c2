//! `/shutoffs…` and `/pins…`, which have the same routes.

use std::process::ExitCode;

use serde_json::{Map, Value};
use shared::access::Caller;
use shared::history::ChangeId;
use shared::http::Method::{Delete, Get, Put};
use shared::http::{Request, Response};
use shared::input::{self, OrText};
use shared::updates::routing::{Pin, Routed, Shutoff, history, switches};
use shared::versioned::{Expected, Saved};
use shared::{Aws, Error, Result, lambda};

fn main() -> ExitCode {
    lambda::http(handle)
}

async fn handle(aws: &Aws, request: &Request) -> Result<Response> {
    let caller = &request.caller(aws).await?;
    match request.segments().as_slice() {
        ["shutoffs", path @ ..] => serve::<Shutoff>(aws, caller, request, path, 2).await,
        ["pins", path @ ..] => serve::<Pin>(aws, caller, request, path, 3).await,
        _ => Err(request.no_route()),
    }
}

/// The first `id_length` segments of `path` name one object.
async fn serve<T>(aws: &Aws, caller: &Caller, request: &Request, path: &[&str], id_length: usize) -> Result<Response>
where
    T: Routed<Id: std::str::FromStr<Err = Error>>,
{
    let (id, rest) = match path.split_at_checked(id_length) {
        Some((id, rest)) => (Some(id.join("/").parse::<T::Id>()?), rest),
        None => (None, path),
    };
    let mut params = request.params();
    match (request.method(), id.as_ref(), rest) {
        (Get, None, []) => Response::ok(&switches::list::<T>(aws, caller, &params.only_paging()?).await?),
        (Get, id, ["log"]) => {
            let (period, paging) = (params.period()?, params.only_paging()?);
            Response::ok(&history::search::<T>(aws, caller, id, period, &paging, |_| true).await?)
        }
        (Get, Some(id), []) => {
            let object = switches::get::<T>(aws, caller, id).await?;
            Response::ok(&object)?.version(object.data_version)
        }
        (Put, Some(id), []) => {
            let (fields, expected) = arguments(request)?;
            let value: T = input::typed("body", Value::Object(fields))?;
            Response::saved(switches::set(aws, caller, id, Some(value), expected).await?)
        }
        (Delete, Some(id), []) => {
            switches::set::<T>(aws, caller, id, None, request.expected(None)?).await?;
            Response::done()
        }
        (Put, Some(id), ["rollback"]) => {
            let ((mut fields, expected), field) = (arguments(request)?, format!("{}s_log_id", T::KIND));
            let to: OrText<ChangeId> = input::typed(&field, fields.remove(&field).unwrap_or_default())?;
            let report = history::roll_back::<T>(aws, caller, id, to.0, expected).await?;
            Response::saved(Saved { created: false, ..report.only()?.1 })
        }
        _ => Err(request.no_route()),
    }
}

fn arguments(request: &Request) -> Result<(Map<String, Value>, Expected)> {
    let mut fields: Map<String, Value> = request.arguments()?;
    let quoted = input::typed("data_version", fields.remove("data_version").unwrap_or_default())?;
    Ok((fields, request.expected(quoted)?))
}
