//! Taking messages from a queue.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use ureq::http::Method;

use super::Aws;
use crate::http::Reply;

/// The most that one call may receive.
const MAX_BATCH: u32 = 10;

pub struct Queue {
    aws: Aws,
    pub arn: String,
    url: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Message {
    pub message_id: String,
    pub receipt_handle: String,
    pub body: String,
    #[serde(default)]
    pub attributes: Map<String, Value>,
}

impl Queue {
    pub fn find(aws: Aws, arn: &str) -> Result<Self> {
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Found {
            queue_url: String,
        }

        let (_, name) = arn.rsplit_once(':').with_context(|| format!("{arn} is not the ARN of a queue"))?;
        let found: Found = call(aws, "GetQueueUrl", &json!({"QueueName": name}))?;
        Ok(Self { aws, arn: arn.to_owned(), url: found.queue_url })
    }

    /// Waits up to a second for messages.
    pub fn receive(&self, limit: u32) -> Result<Vec<Message>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Received {
            #[serde(default)]
            messages: Vec<Message>,
        }

        let request = json!({
            "QueueUrl": self.url,
            "MaxNumberOfMessages": limit.min(MAX_BATCH),
            "WaitTimeSeconds": 1,
            "MessageSystemAttributeNames": ["All"],
        });
        call(self.aws, "ReceiveMessage", &request).map(|received: Received| received.messages)
    }

    pub fn delete(&self, message: &Message) -> Result<()> {
        let request = json!({"QueueUrl": self.url, "ReceiptHandle": message.receipt_handle});
        send(self.aws, "DeleteMessage", &request).map(drop)
    }
}

fn call<T: DeserializeOwned>(aws: Aws, action: &str, request: &Value) -> Result<T> {
    send(aws, action, request)?.json()
}

fn send(aws: Aws, action: &str, request: &Value) -> Result<Reply> {
    let target = format!("AmazonSQS.{action}");
    let headers = [("content-type", "application/x-amz-json-1.0"), ("x-amz-target", &target)];
    aws.send("sqs", Method::POST, "/", &headers, &request.to_string())?.ok()
}
