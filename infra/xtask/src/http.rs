//! The HTTP client: no proxy, no redirects, and a status is an answer rather than an error.

use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use ureq::Agent;
use ureq::http::{Request, Response};

/// A little over the longest that a Lambda can run.
const TIMEOUT: Duration = Duration::from_secs(910);

static AGENT: LazyLock<Agent> = LazyLock::new(|| {
    let config = Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
    // No idle connections: the servers get restarted underneath.
    config.max_idle_connections(0).build().into()
});

pub struct Reply {
    /// The method and URL, without the query, which may hold a signature.
    request: String,
    response: Response<Vec<u8>>,
}

pub fn send(request: Request<&[u8]>) -> Result<Reply> {
    send_within(Some(TIMEOUT), request)
}

/// A `GET` that waits for as long as the server takes.
pub fn long_poll(url: &str) -> Result<Reply> {
    send_within(None, Request::get(url).body(&[][..])?)
}

fn send_within(timeout: Option<Duration>, request: Request<&[u8]>) -> Result<Reply> {
    let request = AGENT.configure_request(request).timeout_global(timeout).build();
    let uri = request.uri();
    let name = format!("{} {}{}", request.method(), uri.authority().map_or("", |host| host.as_str()), uri.path());
    let response = AGENT.run(request).and_then(|response| {
        let (head, mut body) = response.into_parts();
        Ok(Response::from_parts(head, body.read_to_vec()?))
    });
    Ok(Reply { response: response.with_context(|| format!("no answer to {name}"))?, request: name })
}

pub fn get(url: &str) -> Result<Reply> {
    send(Request::get(url).body(&[][..])?)
}

impl Reply {
    pub fn status(&self) -> u16 {
        self.response.status().as_u16()
    }

    /// Fails on a 4xx or 5xx status.
    pub fn ok(self) -> Result<Self> {
        ensure!(self.status() < 400, "{} answered {}: {}", self.request, self.status(), self.text());
        Ok(self)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.response.headers().get(name)?.to_str().ok()
    }

    pub fn bytes(&self) -> &[u8] {
        self.response.body()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(self.bytes()).into_owned()
    }

    pub fn json<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(self.bytes()).with_context(|| format!("unexpected answer to {}", self.request))
    }
}
