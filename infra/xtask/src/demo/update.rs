//! The updater's side: ask, download, check.

use anyhow::{Context, Result, ensure};
use roxmltree::Document;

use super::api::{Api, download, eventually};
use super::{NEW_VERSION, OLD_VERSION, PRODUCT, Shipment, TARGET, say, sha512};

struct Patch {
    url: String,
    hash: String,
}

/// Returns the path of the update check, for the user to try.
pub fn install(api: &Api, shipment: &Shipment) -> Result<String> {
    let channel = &shipment.channel;
    let check =
        format!("/update/3/{PRODUCT}/{OLD_VERSION}/1/{TARGET}/en-US/{channel}/Linux/default/default/update.xml");
    let patch = eventually("the update to be offered", || offered(&api.get(&check)?.ok()?.text()))?;
    say("GET  /update/3/…/update.xml", format_args!("offers {NEW_VERSION}"));

    let file = download(&patch.url)?;
    ensure!(sha512(file.bytes()) == patch.hash, "the download does not have the hash that the update names");
    ensure!(file.bytes() == shipment.contents, "the download is not the file that was published");
    say("GET  (the update's URL)", format_args!("{} bytes, and the SHA-512 matches", file.bytes().len()));
    Ok(check)
}

fn offered(xml: &str) -> Result<Option<Patch>> {
    let document = Document::parse(xml).context("the update check's answer is not XML")?;
    let Some(patch) = document.descendants().find(|node| node.has_tag_name("patch")) else { return Ok(None) };
    let attribute = |name| patch.attribute(name).map(str::to_owned).with_context(|| format!("the patch has no {name}"));
    Ok(Some(Patch { url: attribute("URL")?, hash: attribute("hashValue")? }))
}
