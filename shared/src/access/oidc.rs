//! Signing in through an OpenID Connect provider: the authorization code flow, with PKCE.
//!
//! Nothing is stored for an attempt. Its state, nonce and code verifier all derive from one secret that only the
//! browser which began it holds.

use std::time::Duration;

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use jiff::Timestamp;
use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};
use url::Url;

use super::secret::{derive, same};
use super::sessions;
use crate::{Aws, Error, Result, env};

/// It holds the client secret, so it has no `Debug`.
#[derive(Clone)]
pub struct Provider {
    issuer: String,
    client_id: String,
    client_secret: Option<String>,
    username_claim: String,
}

/// One try at signing in.
#[derive(Clone)]
pub struct Attempt {
    pub secret: String,
    pub redirect_uri: String,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: Url,
    token_endpoint: Url,
    jwks_uri: Url,
}

#[derive(Deserialize)]
struct Tokens {
    id_token: String,
}

impl Provider {
    /// `None` unless the stack has an issuer.
    pub fn configured() -> Option<Self> {
        let setting = |name| env(name).ok().filter(|value| !value.is_empty());
        Some(Self {
            issuer: setting("OIDC_ISSUER")?,
            client_id: setting("OIDC_CLIENT_ID")?,
            client_secret: setting("OIDC_CLIENT_SECRET"),
            username_claim: setting("OIDC_USERNAME_CLAIM")?,
        })
    }

    /// Where to send the browser.
    pub async fn authorization_url(&self, attempt: &Attempt) -> Result<Url> {
        let provider = self.clone();
        let mut url = off_the_runtime(move || provider.discover()).await?.authorization_endpoint;
        url.query_pairs_mut().extend_pairs([
            ("response_type", "code"),
            ("scope", "openid email profile"),
            ("client_id", &self.client_id),
            ("redirect_uri", &attempt.redirect_uri),
            ("state", &derive(&attempt.secret, "state")),
            ("nonce", &derive(&attempt.secret, "nonce")),
            ("code_challenge", &challenge(&derive(&attempt.secret, "verifier"))),
            ("code_challenge_method", "S256"),
        ]);
        Ok(url)
    }

    /// Takes what the browser came back with, and returns the secret of a new session.
    pub async fn sign_in(
        &self,
        aws: &Aws,
        attempt: Attempt,
        state: &str,
        code: String,
        now: Timestamp,
    ) -> Result<String> {
        if !same(state, &derive(&attempt.secret, "state")) {
            return Err(refused("this browser did not begin that sign-in"));
        }
        let provider = self.clone();
        let username = off_the_runtime(move || provider.username(&provider.redeem(&attempt, &code)?, &attempt)).await?;
        sessions::begin(aws, username, None, now).await
    }

    fn discover(&self) -> Result<Discovery> {
        let url = format!("{}/.well-known/openid-configuration", self.issuer.trim_end_matches('/'));
        let found: Discovery = read("its configuration", agent().get(url).call())?;
        if found.issuer.trim_end_matches('/') != self.issuer.trim_end_matches('/') {
            return Err(refused(format!("the provider calls itself {}, which is not OidcIssuer", found.issuer)));
        }
        Ok(found)
    }

    /// The verified claims of the ID token that `code` buys.
    fn redeem(&self, attempt: &Attempt, code: &str) -> Result<Map<String, Value>> {
        let discovery = self.discover()?;
        let mut request = agent().post(discovery.token_endpoint.as_str());
        if let Some(secret) = &self.client_secret {
            let encoded = |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
            let credentials = BASE64_STANDARD.encode(format!("{}:{}", encoded(&self.client_id), encoded(secret)));
            request = request.header("authorization", format!("Basic {credentials}"));
        }
        let grant = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("client_id", &self.client_id),
            ("redirect_uri", &attempt.redirect_uri),
            ("code_verifier", &derive(&attempt.secret, "verifier")),
        ];
        let Tokens { id_token } = read("a token", request.send_form(grant))?;
        let keys = read("its keys", agent().get(discovery.jwks_uri.as_str()).call())?;
        self.verify(&id_token, &discovery.issuer, &keys)
    }

    fn verify(&self, id_token: &str, issuer: &str, keys: &JwkSet) -> Result<Map<String, Value>> {
        let invalid = |error| refused(format!("the provider's ID token is not valid: {error}"));
        let header = jsonwebtoken::decode_header(id_token).map_err(invalid)?;
        // A published key must never be taken for a shared secret.
        let symmetric = matches!(header.alg, Algorithm::HS256 | Algorithm::HS384 | Algorithm::HS512);
        let key = header.kid.as_ref().map_or(keys.keys.first(), |id| keys.find(id)).filter(|_| !symmetric);
        let key = key.ok_or_else(|| refused("the ID token is not signed with one of the provider's public keys"))?;
        let mut validation = Validation::new(header.alg);
        validation.set_required_spec_claims(&["exp", "iss", "aud"]);
        validation.set_issuer(&[issuer]);
        validation.set_audience(&[&self.client_id]);
        Ok(jsonwebtoken::decode(id_token, &DecodingKey::from_jwk(key).map_err(invalid)?, &validation)
            .map_err(invalid)?
            .claims)
    }

    fn username(&self, claims: &Map<String, Value>, attempt: &Attempt) -> Result<String> {
        let text = |claim: &str| claims.get(claim).and_then(Value::as_str);
        if !text("nonce").is_some_and(|nonce| same(nonce, &derive(&attempt.secret, "nonce"))) {
            return Err(refused("the ID token was made for another sign-in"));
        }
        // Some providers write the flag as text.
        let unverified = claims.get("email_verified").is_some_and(|flag| *flag == false || flag == "false");
        if self.username_claim == "email" && unverified {
            return Err(refused("the provider has not verified your e-mail address"));
        }
        let name = text(&self.username_claim).map(String::from);
        name.ok_or_else(|| refused(format!("the ID token has no {} claim", self.username_claim)))
    }
}

fn challenge(verifier: &str) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(verifier))
}

fn agent() -> ureq::Agent {
    ureq::Agent::config_builder()
        .timeout_global(Some(Duration::from_secs(8)))
        .max_redirects(0)
        .proxy(None)
        .build()
        .into()
}

fn read<T: DeserializeOwned>(what: &str, reply: Result<ureq::http::Response<ureq::Body>, ureq::Error>) -> Result<T> {
    let parsed = reply.and_then(|mut reply| reply.body_mut().read_json());
    parsed.map_err(|error| refused(format!("the provider did not give {what}: {error}")))
}

async fn off_the_runtime<T: Send + 'static>(call: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(call).await.map_err(Error::internal("calling the provider"))?
}

fn refused(reason: impl Into<String>) -> Error {
    Error::Unauthenticated(reason.into())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn provider() -> Provider {
        Provider { issuer: "i".into(), client_id: "c".into(), client_secret: None, username_claim: "email".into() }
    }

    #[test]
    fn the_challenge_is_that_of_rfc_7636() {
        assert_eq!(
            challenge("dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"),
            "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
        );
    }

    #[test]
    fn a_name_needs_this_attempts_nonce_and_a_verified_address() {
        let attempt = Attempt { secret: "s".into(), redirect_uri: String::new() };
        let name = |claims: Value| provider().username(claims.as_object().unwrap(), &attempt);
        let nonce = derive("s", "nonce");
        assert_eq!(name(json!({"nonce": nonce, "email": "a@example.org"})).unwrap(), "a@example.org");
        assert!(name(json!({"nonce": derive("other", "nonce"), "email": "a@example.org"})).is_err());
        assert!(name(json!({"nonce": nonce, "email": "a@example.org", "email_verified": false})).is_err());
        assert!(name(json!({"nonce": nonce})).is_err());
    }

    #[test]
    fn a_token_signed_with_a_published_key_as_its_secret_is_refused() {
        let keys = serde_json::from_value(json!({"keys": [{"kty": "oct", "k": "c2VjcmV0"}]})).unwrap();
        let claims = json!({"iss": "i", "aud": "c", "exp": u32::MAX});
        let key = jsonwebtoken::EncodingKey::from_secret(b"secret");
        let token = jsonwebtoken::encode(&jsonwebtoken::Header::default(), &claims, &key).unwrap();
        assert!(provider().verify(&token, "i", &keys).unwrap_err().to_string().contains("public keys"));
    }
}
