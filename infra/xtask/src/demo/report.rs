//! An issue report, filed and found.

use std::io::{Cursor, Write};

use anyhow::{Context, Result};
use jiff::Timestamp;
use serde_json::{Value, json};
use uuid::Uuid;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::api::{Api, eventually, put_signed};
use super::{NEW_VERSION, Shipment, say};

/// Returns the report's id.
pub fn file(api: &Api, shipment: &Shipment) -> Result<String> {
    let id = format!("le-{}", Uuid::new_v4());
    let index = json!({
        "id": id,
        "timestamp": Timestamp::now().as_second(),
        "phase": "midcall",
        "type": "incoming",
        "client": "builtin",
        "channel": shipment.channel,
        "version": NEW_VERSION,
        "reason": "quality",
        "comment": "The picture freezes since the update",
        "okToContact": "false",
    });
    let answer: Value = api.post("/issue-report", &index)?.json()?;
    let url = answer["issueURL"].as_str().context("the answer has no issueURL")?;
    say("POST /issue-report", format_args!("indexes {id}"));

    put_signed(url, &archive(&index)?)?;
    say("PUT  (signed URL)", "sends a ZIP of the logs");
    Ok(id)
}

pub fn find(api: &Api, shipment: &Shipment, id: &str) -> Result<()> {
    let report = eventually("the report to be found", || {
        let page: Value = api.get(&format!("/issue-reports?channel={}", shipment.channel))?.ok()?.json()?;
        let items = page["items"].as_array().context("the answer has no items")?;
        Ok(items.iter().find(|item| item["id"] == id).cloned())
    })?;
    say("GET  /issue-reports?channel=…", format_args!("finds it: {}", report["comment"]));
    Ok(())
}

fn archive(index: &Value) -> Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [("index.json", index.to_string().as_str()), ("app.log", "video: no frame for 5 s\n")] {
        zip.start_file(name, SimpleFileOptions::default())?;
        zip.write_all(text.as_bytes())?;
    }
    Ok(zip.finish()?.into_inner())
}
