//! The anonymous writes: asking for an issue URL, and submitting a crash.

use anyhow::Result;
use jiff::Timestamp;
use serde_json::json;
use uuid::Uuid;

use super::{PRODUCT, measure_row, noise};
use crate::bench::event::{Event, Http};
use crate::bench::lab::Lab;
use crate::bench::measure::Load;
use crate::bench::report::Report;

const DUMP_BYTES: usize = 400 * 1024;
const ANNOTATIONS: usize = 40;
const BOUNDARY: &str = "---MultipartBoundary-0123456789abcdef0123456789abcdef---";

pub fn measure(lab: &Lab, report: &mut Report) -> Result<()> {
    let load = Load { function: "issue-url", event: &|_| issue(), status: 200, containing: "issueURL" };
    measure_row(lab, report, "issue_url", load)?;

    let form = crash_form();
    let load = Load { function: "submit", event: &|_| crash(&form), status: 200, containing: "CrashID=" };
    measure_row(lab, report, "crash", load)
}

pub fn issue() -> Event {
    let index = json!({
        "id": format!("le-{}", Uuid::new_v4()),
        "timestamp": Timestamp::now().as_second(),
        "channel": "release",
        "version": "141.0",
        "reason": "quality",
        "comment": "The picture freezes since the update",
    });
    Http::new("POST", "/issue-report").json(&index).event()
}

pub fn crash(form: &[u8]) -> Event {
    Http::new("POST", "/submit").binary(&format!("multipart/form-data; boundary={BOUNDARY}"), form).event()
}

/// As Crashpad sends it, but not compressed.
pub fn crash_form() -> Vec<u8> {
    let part = |disposition: &str, content: &[u8]| {
        let head = format!("--{BOUNDARY}\r\nContent-Disposition: form-data; {disposition}\r\n\r\n");
        [head.as_bytes(), content, b"\r\n"].concat()
    };
    let mut parts = vec![part("name=\"prod\"", PRODUCT.as_bytes()), part("name=\"ver\"", b"141.0")];
    parts.extend((0..ANNOTATIONS).map(|n| part(&format!("name=\"Annotation{n}\""), b"a value of the usual length")));
    parts.push(part("name=\"upload_file_minidump\"; filename=\"dump\"", &[b"MDMP", &noise(DUMP_BYTES)[..]].concat()));
    parts.push(format!("--{BOUNDARY}--\r\n").into_bytes());
    parts.concat()
}
