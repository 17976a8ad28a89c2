//! Talking to the API, and to the signed URLs that it hands out.

mod call;
mod reply;
mod token;
mod transfer;

use std::time::Duration;

use ureq::Agent;
use url::{Host, Url};

pub use call::Call;
pub use reply::Reply;
pub use token::Token;

use crate::{Error, Result};

const DEFAULT_ATTEMPTS: u32 = 5;
const FIRST_WAIT: Duration = Duration::from_millis(400);
/// A longer `Retry-After` is left to the caller.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// One Shipwatch stack, and who is calling it. Clones share their connections.
///
/// ```no_run
/// # fn main() -> shipwatch::Result<()> {
/// let client = shipwatch::Client::new("https://shipwatch.example.org")?.with_token("swt_0123".parse()?)?;
/// let rules: serde_json::Value = client.get(&["rules"]).query("product", "Lantern").send()?.json()?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Client {
    base: Url,
    token: Option<Token>,
    agent: Agent,
    attempts: u32,
}

impl Client {
    /// An anonymous client of the API at `url`, which may end in a path.
    pub fn new(url: &str) -> Result<Self> {
        let plain = |url: &Url| url.username().is_empty() && url.password().is_none() && url.query().is_none();
        let base = Url::parse(url.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https") && plain(url));
        // The text is not quoted, since it may be a token that was put in the wrong place.
        let base = base.ok_or_else(|| {
            Error::Invalid("the API's address must look like https://HOST or https://HOST/PATH".into())
        })?;
        let mut config = Agent::config_builder()
            .user_agent(concat!("shipwatch/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            // A redirect is followed only by `download`, which has no token to send.
            .max_redirects(0)
            .timeout_resolve(Some(Duration::from_secs(15)))
            .timeout_connect(Some(Duration::from_secs(15)))
            .timeout_per_read(Some(Duration::from_secs(60)))
            .timeout_per_write(Some(Duration::from_secs(60)));
        if is_loopback(&base) {
            config = config.proxy(None);
        }
        Ok(Self { base, token: None, agent: config.build().new_agent(), attempts: DEFAULT_ATTEMPTS })
    }

    /// Authenticates every call. Fails if that would send the token over a network unencrypted.
    pub fn with_token(self, token: Token) -> Result<Self> {
        if self.base.scheme() == "http" && !is_loopback(&self.base) {
            return Err(Error::Invalid(format!("{} would get the token unencrypted; use https://", self.url())));
        }
        Ok(Self { token: Some(token), ..self })
    }

    /// How often a repeatable request is tried before its failure is returned. The default is 5.
    #[must_use]
    pub fn with_attempts(self, attempts: u32) -> Self {
        Self { attempts, ..self }
    }

    /// The API's address, with no final slash.
    pub fn url(&self) -> &str {
        self.base.as_str().trim_end_matches('/')
    }

    /// Runs `attempt` until it succeeds, fails for good, or has been tried as often as this client allows.
    pub fn retrying<T>(&self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        let mut ceiling = FIRST_WAIT;
        for _ in 1..self.attempts {
            match attempt() {
                Err(error) if error.is_transient() && error.retry_after() <= Some(LONGEST_WAIT) => {
                    let jittered = ceiling.mul_f64(0.5 + fastrand::f64() / 2.0);
                    std::thread::sleep(jittered.max(error.retry_after().unwrap_or_default()));
                    ceiling = (ceiling * 2).min(LONGEST_WAIT);
                }
                outcome => return outcome,
            }
        }
        attempt()
    }
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}

/// Names only the host, since the rest of a signed URL is a credential.
fn unanswered<E: ToString>(url: &Url) -> impl Fn(E) -> Error {
    move |cause| Error::Network {
        host: url[url::Position::BeforeHost..url::Position::AfterPort].to_owned(),
        cause: cause.to_string().replace(url.as_str(), "the URL"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_travels_only_encrypted_or_on_loopback_and_is_never_shown() {
        let with_token = |url| Client::new(url).unwrap().with_token("swt_secret".parse().unwrap());
        for url in ["https://example.org/stage/", "http://127.0.0.1:9", "http://localhost", "http://[::1]"] {
            assert!(!format!("{:?}", with_token(url).unwrap()).contains("secret"));
        }
        assert!(with_token("http://example.org").unwrap_err().to_string().contains("use https://"));
    }

    #[test]
    fn an_address_is_a_plain_http_url() {
        for url in ["", "example.org", "localhost:80", "ftp://example.org", "https://a:b@example.org"] {
            assert!(Client::new(url).is_err(), "{url}");
        }
    }
}
