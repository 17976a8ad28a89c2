//! Browser sessions. The browser holds a secret, and the table its hash.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::secret::{self, hash};
use super::{Caller, store, tokens, users};
use crate::{Aws, Error, Result};

pub const LIFETIME: SignedDuration = SignedDuration::from_hours(12);

#[derive(Serialize, Deserialize)]
pub(super) struct Session {
    username: String,
    /// The token that it was begun with, which is checked again on every request.
    token_sha256: Option<String>,
    pub expires: Timestamp,
}

/// Returns the new session's secret.
pub async fn begin_with_token(aws: &Aws, token: &str, now: Timestamp) -> Result<String> {
    let token_sha256 = hash(token);
    begin(aws, tokens::valid(aws, &token_sha256, now).await?.username, Some(token_sha256), now).await
}

pub(super) async fn begin(aws: &Aws, username: String, token_sha256: Option<String>, now: Timestamp) -> Result<String> {
    if users::caller(aws, username.clone()).await?.has_no_permission() {
        return Err(Error::Forbidden(format!("{username} has no permissions here; ask an admin for some")));
    }
    let secret = secret::draw()?;
    store::put_session(aws, &hash(&secret), &Session { username, token_sha256, expires: now + LIFETIME }).await?;
    Ok(secret)
}

pub async fn authenticate(aws: &Aws, secret: &str, now: Timestamp) -> Result<Caller> {
    let session = store::session(aws, &hash(secret)).await?;
    let session = session.ok_or_else(|| Error::Unauthenticated("the session has ended".into()))?;
    if let Some(sha256) = &session.token_sha256 {
        tokens::valid(aws, sha256, now).await?;
    }
    users::caller(aws, session.username).await
}

pub async fn end(aws: &Aws, secret: &str) -> Result<()> {
    store::delete_session(aws, &hash(secret)).await
}
