//! A rollout that crashes, and the guard that stops it.

use std::thread;
use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::{BAD, CHANNEL, Demo, GOOD, TARGET, crashes, say, updates};
use crate::aws::lambda;
use crate::invoke::scheduled_event;

const BETA: &str = "2.0.0-beta.1";
const BETA_INSTALLS: u8 = 20;
const INSTALLS: u8 = 100;
/// Longer than the update check holds its rules and counts.
const REFRESH: Duration = Duration::from_secs(5);

pub fn ramp(demo: &Demo) -> Result<()> {
    updates::publish(demo, GOOD, &["--channel", "beta"])?;
    updates::publish(demo, BETA, &["--channel", "beta", "--rollout", "25"])?;
    let steps = r#"ramp=[{"percent":25,"holdMinutes":360},{"percent":50,"holdMinutes":1440},{"percent":100}]"#;
    demo.team.run(&["rules", "set", &format!("{}@beta", demo.product), steps])?;
    say("It moves up a step each time a hold is over and the guard is content");
    Ok(())
}

pub fn halt(demo: &Demo) -> Result<()> {
    updates::publish(demo, BAD, &["--channel", CHANNEL, "--rollout", "20"])?;
    thread::sleep(REFRESH);
    check_twice(demo, "beta", BETA_INSTALLS, BETA)?;
    let updated = check_twice(demo, CHANNEL, INSTALLS, BAD)?;
    say(format_args!("{INSTALLS} installs of {GOOD} check the feed, and {updated} of them get {BAD}"));
    crashes::send(demo, BAD, 10..22, "lantern-abort.dmp")?;
    say(format_args!("{BAD} crashes on 12 installs"));
    // Counts are written during a later check.
    thread::sleep(REFRESH);
    check(demo, CHANNEL, GOOD, 0)?;

    say("The guard looks every five minutes. To save waiting:");
    println!("$ cargo xtask invoke guard");
    println!("{}", lambda::invoke(demo.users.lambda, "guard", &scheduled_event(Timestamp::now(), json!({})))?);
    let rule: Value = demo.team.query(&["rules", "show", &demo.rule()])?;
    ensure!(rule["throttle"] == 0, "the guard did not halt the rollout: {rule}");
    demo.team.run(&["rules", "history", &demo.rule(), "--limit", "2"])
}

/// Each install checks, takes `new` if it is offered, and checks again. Returns how many took it.
fn check_twice(demo: &Demo, channel: &str, installs: u8, new: &str) -> Result<usize> {
    let mut updated = 0;
    for install in 0..installs {
        let is_offered = check(demo, channel, GOOD, install)?;
        check(demo, channel, if is_offered { new } else { GOOD }, install)?;
        updated += usize::from(is_offered);
    }
    Ok(updated)
}

/// Whether an install is offered an update.
fn check(demo: &Demo, channel: &str, version: &str, install: u8) -> Result<bool> {
    let feed = format!("/feed/{}/{channel}/{TARGET}/{version}?id=sample-{install}", demo.product);
    Ok(demo.users.get(&feed)?.status() == 200)
}
