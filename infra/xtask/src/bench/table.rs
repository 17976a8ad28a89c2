//! Filling a table directly, with more items than the functions could write to an emulator in good time.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::{Value, json};
use ureq::http::Method;

use crate::aws::Aws;
use crate::http::Reply;
use crate::process;

const MAX_BATCH: usize = 25;

/// Attributes in DynamoDB's own JSON.
pub type Item = BTreeMap<String, Value>;

pub struct Table<'a> {
    pub aws: Aws,
    pub name: &'a str,
}

impl Table<'_> {
    pub fn any_item(&self) -> Result<Item> {
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Page {
            items: Vec<Item>,
        }

        let mut page: Page = self.call("Scan", &json!({"TableName": self.name, "Limit": 1}))?.json()?;
        page.items.pop().with_context(|| format!("{} is empty", self.name))
    }

    pub fn put_all(&self, items: impl Iterator<Item = Item>) -> Result<()> {
        let mut puts = items.map(|item| json!({"PutRequest": {"Item": item}})).peekable();
        while puts.peek().is_some() {
            ensure!(!process::interrupted(), "interrupted");
            let batch: Vec<_> = puts.by_ref().take(MAX_BATCH).collect();
            self.call("BatchWriteItem", &json!({"RequestItems": {self.name: batch}}))?;
        }
        Ok(())
    }

    fn call(&self, action: &str, request: &Value) -> Result<Reply> {
        let target = format!("DynamoDB_20120810.{action}");
        let headers = [("content-type", "application/x-amz-json-1.0"), ("x-amz-target", &target)];
        self.aws.send("dynamodb", Method::POST, "/", &headers, &request.to_string())?.ok()
    }
}
