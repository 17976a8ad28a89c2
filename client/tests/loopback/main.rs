//! The library and the command line against small servers of the tests' own, on loopback.

#![allow(clippy::unwrap_used)]

mod bugs;
#[cfg(feature = "cli")]
mod cli;
mod http;
mod issues;
mod server;
