//! The one error type. It says what went wrong; `http` decides what that means on the wire.

use std::fmt::Display;

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Every message is written for the caller, except that of `Internal`, which only the log sees.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Unauthenticated(String),
    #[error("{0}")]
    Forbidden(String),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    TooLarge(String),
    #[error("too many requests; try again in {retry_after_seconds} s")]
    Throttled { retry_after_seconds: u64 },
    /// Other writers kept winning, or AWS asked us to slow down. Trying again is safe.
    #[error("the service is busy; try again")]
    Busy,
    #[error("{0}")]
    Internal(String),
}

impl Error {
    /// Wraps a failure that is not the caller's fault: `.map_err(Error::internal("reading the ZIP"))`.
    pub fn internal<E: Display>(doing: &str) -> impl FnOnce(E) -> Self {
        move |cause| Self::Internal(format!("{doing}: {cause}"))
    }
}

/// Keeps the service's code and message but not its raw reply, which can quote a request's credentials.
impl<E, R> From<SdkError<E, R>> for Error
where
    E: ProvideErrorMetadata + std::error::Error + 'static,
    R: std::fmt::Debug,
{
    fn from(error: SdkError<E, R>) -> Self {
        let operation = std::any::type_name::<E>().rsplit("::").next().unwrap_or_default();
        match error.code() {
            Some(
                "ThrottlingException" | "ProvisionedThroughputExceededException" | "RequestLimitExceeded" | "SlowDown",
            ) => {
                tracing::warn!(operation, "throttled by AWS");
                Self::Busy
            }
            Some(code) => Self::Internal(format!("{operation}: {code}: {}", error.message().unwrap_or_default())),
            None => {
                let first: &dyn std::error::Error = &error;
                let causes = std::iter::successors(Some(first), |cause| cause.source()).map(ToString::to_string);
                Self::Internal(format!("{operation}: {}", causes.collect::<Vec<_>>().join(": ")))
            }
        }
    }
}
