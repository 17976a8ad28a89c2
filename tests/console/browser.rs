//! The console in Chromium, under its real content security policy.

use sha2::{Digest, Sha512};

use super::webdriver::Browser;
use super::*;

fn signed_in_at(path: &str) -> Browser {
    let browser = Browser::start();
    browser.open(path);
    browser.fill("API token", admin().token.as_ref().unwrap());
    browser.press("Sign in");
    browser.await_text("Sign out");
    browser
}

#[test]
fn a_rule_is_edited_and_rolled_back() {
    let product = Product::new();
    let browser = signed_in_at(&product.editor());
    browser.fill("Release", &format!("{}-2.0.0", product.name));
    browser.fill("Percentage", "10");
    browser.press("Save");
    browser.await_text("Saved.");
    assert_eq!(
        [product.column("mapping"), product.column("throttle")],
        [json!(format!("{}-2.0.0", product.name)), json!(10)]
    );

    browser.press("Roll back to this…");
    browser.await_text(&format!("Clients of {} on stable are affected", product.name));
    browser.press("Roll back to this");
    browser.await_text("Rolled back.");
    assert_eq!(
        [product.column("mapping"), product.column("throttle")],
        [json!(format!("{}-1.0.0", product.name)), json!(100)]
    );
    assert_eq!(browser.errors(), json!([]));
}

#[test]
fn files_are_hashed_in_pieces_and_uploaded() {
    let folder = tempfile::tempdir().unwrap();
    // One whose padding needs a block of its own, one of several pieces, and one that goes in parts.
    let files = [("<b>é.txt", 120), ("pieces.bin", 9_000_001), ("parts.bin", 64 * 1024 * 1024)].map(|(name, size)| {
        let bytes = unique("f").repeat(size / 13 + 1).as_bytes()[..size].to_vec();
        std::fs::write(folder.path().join(name), &bytes).unwrap();
        (folder.path().join(name).display().to_string(), bytes)
    });
    let browser = signed_in_at("/console/artifacts/upload");
    browser.choose_files(&files.each_ref().map(|(path, _)| path.clone()));
    browser.fill("Message", "from the console");
    browser.press("Upload");
    browser.await_text("verified");
    browser.await_text("<b>é.txt");
    for (_, bytes) in files {
        assert!(admin().download(&format!("/artifacts/sha512/{}", hex::encode(Sha512::digest(&bytes)))) == bytes);
    }
    assert_eq!(browser.errors(), json!([]));
}

#[test]
fn markup_in_a_crash_is_shown_as_text() {
    let id = crash_with(&[("ProductName", &unique("<i>Lantern")), ("Comments", MARKUP), ("<b>key</b>", "value")]);
    let browser = signed_in_at(&format!("/console/crashes/{id}"));
    browser.await_text(MARKUP);
    browser.await_text("<b>key</b>");
    assert_eq!(browser.evaluate("document.querySelectorAll('main :is(img, script, b, i)').length"), 0);
    assert_eq!(browser.errors(), json!([]));
}
