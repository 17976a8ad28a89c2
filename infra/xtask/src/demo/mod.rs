//! `demo`: the main job, narrated. Publish a build, offer it as an update, and take in the report that comes back.

mod api;
mod publish;
mod report;
mod update;

use anyhow::Result;
use jiff::Timestamp;
use sha2::{Digest, Sha512};

use self::api::Api;
use crate::project::Project;
use crate::up;

const PRODUCT: &str = "Demo";
const TARGET: &str = "Linux_x86_64-gcc3";
const OLD_VERSION: &str = "1.0.0";
const NEW_VERSION: &str = "2.0.0";

/// What one run publishes. It has a channel, release and file of its own, so runs do not disturb each other.
struct Shipment {
    channel: String,
    release: String,
    contents: Vec<u8>,
}

impl Shipment {
    fn new() -> Self {
        let run = Timestamp::now().as_millisecond();
        let release = format!("{PRODUCT}-{NEW_VERSION}-{run}");
        let contents = format!("#!/bin/sh\necho {release}\n").into_bytes();
        Self { channel: format!("demo{run}"), release, contents }
    }
}

pub fn run(project: &Project, args: &up::Args) -> Result<()> {
    let stack = up::run(project, args)?;
    let (admin, anyone) = (Api::admin(&stack), Api::anonymous(&stack));
    let shipment = Shipment::new();

    println!("\n1. CI publishes {PRODUCT} {NEW_VERSION}");
    publish::upload(&admin, &shipment)?;
    println!("\n2. A release manager offers it on the channel {}", shipment.channel);
    publish::offer(&admin, &shipment)?;
    println!("\n3. A user's copy of {PRODUCT} {OLD_VERSION} looks for an update");
    let check = update::install(&anyone, &shipment)?;
    println!("\n4. The user reports a problem with the new version");
    let id = report::file(&anyone, &shipment)?;
    println!("\n5. A developer looks for reports from that channel");
    report::find(&admin, &shipment, &id)?;

    println!();
    up::print_summary(&stack);
    println!("\nTry next:");
    println!("  source .local/env");
    println!("  curl $SHIPWATCH_URL{check}");
    for path in ["/rules", "/rules/log", "/issue-reports"] {
        println!("  curl -H \"Authorization: Bearer $SHIPWATCH_TOKEN\" $SHIPWATCH_URL{path}");
    }
    println!("  cargo xtask invoke purge-reports");
    Ok(())
}

fn sha512(bytes: &[u8]) -> String {
    hex::encode(Sha512::digest(bytes))
}

/// One line of narration: a request, and what came of it.
fn say(request: &str, outcome: impl std::fmt::Display) {
    println!("   {request:<34} {outcome}");
}
