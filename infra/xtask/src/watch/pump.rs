//! Feeding a queue to a function, as an event source mapping does on AWS.

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::aws::sqs::{Message, Queue};
use crate::aws::{Aws, lambda};

/// Delivers the next batch, if one arrives soon. What fails comes back after its visibility timeout, as on AWS.
pub fn deliver_next(queue: &Queue, batch_size: u32, lambda: Aws, function: &str) -> Result<()> {
    let batch = &queue.receive(batch_size)?;
    if batch.is_empty() {
        return Ok(());
    }
    let record = |message: &Message| {
        json!({
            "messageId": message.message_id,
            "receiptHandle": message.receipt_handle,
            "body": message.body,
            "attributes": message.attributes,
            "messageAttributes": {},
            "eventSource": "aws:sqs",
            "eventSourceARN": queue.arn,
            "awsRegion": lambda.region,
        })
    };
    let answer = lambda::invoke(lambda, function, &json!({"Records": batch.iter().map(record).collect::<Vec<_>>()}))?;
    let done = succeeded(batch, answer).with_context(|| format!("{function} failed a whole batch"))?;
    done.into_iter().try_for_each(|message| queue.delete(message))
}

/// The messages that the function did not report as failed.
fn succeeded(batch: &[Message], answer: Value) -> Result<Vec<&Message>> {
    #[derive(Default, Deserialize)]
    #[serde(default, rename_all = "camelCase")]
    struct Answer {
        batch_item_failures: Vec<Failure>,
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Failure {
        item_identifier: String,
    }

    let failures = Option::<Answer>::deserialize(answer)?.unwrap_or_default().batch_item_failures;
    let failed: Vec<_> = failures.into_iter().map(|failure| failure.item_identifier).collect();
    for id in &failed {
        ensure!(batch.iter().any(|message| message.message_id == *id), "it reported the unknown message {id:?}");
    }
    Ok(batch.iter().filter(|message| !failed.contains(&message.message_id)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn deleted(answer: Value) -> Result<Vec<String>> {
        let message = |id| Message::deserialize(json!({"MessageId": id, "ReceiptHandle": "", "Body": ""})).unwrap();
        let batch = [message("a"), message("b")];
        Ok(succeeded(&batch, answer)?.into_iter().map(|message| message.message_id.clone()).collect())
    }

    #[test]
    fn keeps_only_the_failed_messages() {
        assert_eq!(deleted(Value::Null).unwrap(), ["a", "b"]);
        assert_eq!(deleted(json!({"batchItemFailures": [{"itemIdentifier": "a"}]})).unwrap(), ["b"]);
    }

    #[test]
    fn an_unknown_id_fails_the_batch() {
        assert!(deleted(json!({"batchItemFailures": [{"itemIdentifier": "c"}]})).is_err());
    }
}
