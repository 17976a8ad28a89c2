//! Requests and replies, as a function's file sees them.

mod failure;
mod params;
mod request;
mod response;
mod setting;

pub use failure::Failure;
pub use lambda_http::http::StatusCode;
pub use params::{Params, link};
pub use request::{Method, Request};
pub use response::Response;
pub use setting::serve_setting;
