//! The publisher's side: an artifact, a release and a rule.

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::api::{Api, eventually, put_signed};
use super::{NEW_VERSION, PRODUCT, Shipment, TARGET, say, sha512};

pub fn upload(api: &Api, shipment: &Shipment) -> Result<()> {
    let (digest, size) = (sha512(&shipment.contents), shipment.contents.len());
    let file = json!({"size": size, "digest": digest, "algorithm": "sha512", "visibility": "public"});
    let batch = json!({"message": shipment.release, "files": {"demo.sh": file}});
    let answer: Value = api.post("/artifacts/upload", &batch)?.json()?;
    let put_url = answer["result"]["files"]["demo.sh"]["put_url"].as_str().context("the answer has no put_url")?;
    say("POST /artifacts/upload", format_args!("announces {size} bytes with SHA-512 {digest:.16}…"));

    put_signed(put_url, &shipment.contents)?;
    say("PUT  (signed URL)", "sends them straight to the staging bucket");

    eventually("the upload to be accepted", || {
        let reply = api.get(&format!("/artifacts/upload/complete/sha512/{digest}"))?;
        if reply.status() == 409 { Ok(None) } else { reply.ok().map(Some) }
    })?;
    eventually("the upload to be verified", || {
        let reply = api.get(&format!("/artifacts/sha512/{digest}"))?;
        if reply.status() == 404 { Ok(None) } else { reply.ok().map(Some) }
    })?;
    say("GET  /artifacts/sha512/…", "redirects, now that a worker has checked the hash");
    Ok(())
}

pub fn offer(api: &Api, shipment: &Shipment) -> Result<()> {
    let Shipment { channel, release, contents } = shipment;
    api.put(&format!("/releases/{release}"), &json!({"product": PRODUCT, "version": NEW_VERSION, "details": {}}))?;
    say("PUT  /releases/…", format_args!("creates the release {release}"));

    api.put(&format!("/releases/{release}/builds/{TARGET}/all"), &json!({"details": {"artifact": sha512(contents)}}))?;
    say("PUT  /releases/…/builds/…", format_args!("makes the artifact its build for {TARGET}"));

    let rule = json!({
        "product": PRODUCT,
        "channel": channel,
        "mapping": release,
        "priority": 100,
        "throttle": 100,
        "update_type": "minor",
    });
    let answer: Value = api.post("/rules", &rule)?.json()?;
    say("POST /rules", format_args!("rule {} sends the whole channel to it", answer["rule_id"]));
    Ok(())
}
