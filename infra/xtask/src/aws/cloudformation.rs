//! Reading a stack's description.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use roxmltree::{Document, Node};
use ureq::http::Method;

use super::Aws;

/// The description as XML, if there is such a stack.
pub fn describe(aws: Aws, stack: &str) -> Result<Option<String>> {
    let form = format!("Action=DescribeStacks&Version=2010-05-15&StackName={stack}");
    let headers = [("content-type", "application/x-www-form-urlencoded")];
    let reply = aws.send("cloudformation", Method::POST, "/", &headers, &form)?;
    if reply.status() == 400 && reply.text().contains("does not exist") {
        return Ok(None);
    }
    Ok(Some(reply.ok()?.text()))
}

/// The outputs by name; none if there is no such stack.
pub fn outputs(aws: Aws, stack: &str) -> Result<BTreeMap<String, String>> {
    let Some(text) = describe(aws, stack)? else { return Ok(BTreeMap::new()) };
    let document = Document::parse(&text).context("CloudFormation's answer is not XML")?;
    let output = |member| Some((child_text(member, "OutputKey")?, child_text(member, "OutputValue")?));
    Ok(document.descendants().filter_map(output).collect())
}

fn child_text(node: Node, name: &str) -> Option<String> {
    let child = node.children().find(|child| child.tag_name().name() == name)?;
    Some(child.text().unwrap_or_default().to_owned())
}
