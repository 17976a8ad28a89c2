//! A rollout that crashes, and the guard that stops it.

use std::thread;
use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::{BAD, CHANNEL, Demo, GOOD, TARGET, crashes, say, updates};
use crate::aws::lambda;
use crate::invoke::scheduled_event;

const INSTALLS: u8 = 100;
const CHECKS_EACH: usize = 2;
/// Longer than the update check holds its rules and counts.
const REFRESH: Duration = Duration::from_secs(5);

pub fn halt(demo: &Demo) -> Result<()> {
    updates::publish(demo, BAD, &["--rollout", "20"])?;
    thread::sleep(REFRESH);
    let mut updated = 0;
    for install in 0..INSTALLS {
        let mut version = GOOD;
        for _ in 0..CHECKS_EACH {
            if check(demo, version, install)? {
                (version, updated) = (BAD, updated + 1);
            }
        }
    }
    say(format_args!("{INSTALLS} installs of {GOOD} check the feed, and {updated} of them get {BAD}"));
    crashes::send(demo, BAD, 10..22, "lantern-abort.dmp")?;
    say(format_args!("{BAD} crashes on 12 installs"));
    // Counts are written during a later check.
    thread::sleep(REFRESH);
    check(demo, GOOD, 0)?;

    say("The guard looks every five minutes. To save waiting:");
    println!("$ cargo xtask invoke guard");
    println!("{}", lambda::invoke(demo.users.lambda, "guard", &scheduled_event(Timestamp::now(), json!({})))?);
    let rule: Value = demo.team.query(&["rules", "show", &demo.rule()])?;
    ensure!(rule["throttle"] == 0, "the guard did not halt the rollout: {rule}");
    demo.team.run(&["rules", "history", &demo.rule(), "--limit", "2"])
}

/// Whether an install is offered an update.
fn check(demo: &Demo, version: &str, install: u8) -> Result<bool> {
    let feed = format!("/feed/{}/{CHANNEL}/{TARGET}/{version}?id=sample-{install}", demo.product);
    Ok(demo.users.get(&feed)?.status() == 200)
}
