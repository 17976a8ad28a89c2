//! CloudFormation's YAML, read as the JSON it stands for.

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};
use serde_norway::Value as Yaml;

pub fn parse(text: &str) -> Result<Value> {
    to_json(serde_norway::from_str(text)?)
}

fn to_json(yaml: Yaml) -> Result<Value> {
    Ok(match yaml {
        Yaml::Sequence(items) => Value::Array(items.into_iter().map(to_json).collect::<Result<_>>()?),
        Yaml::Mapping(entries) => {
            let entry = |(key, value): (Yaml, Yaml)| {
                let key = key.as_str().with_context(|| format!("the key {key:?} needs quotes"))?;
                Ok((key.to_owned(), to_json(value)?))
            };
            Value::Object(entries.into_iter().map(entry).collect::<Result<Map<_, _>>>()?)
        }
        Yaml::Tagged(tagged) => long_form(tagged.tag.to_string().trim_start_matches('!'), to_json(tagged.value)?),
        scalar => serde_json::to_value(scalar)?,
    })
}

fn long_form(tag: &str, value: Value) -> Value {
    match (tag, value.as_str().and_then(|text| text.split_once('.'))) {
        ("Ref" | "Condition", _) => json!({tag: value}),
        ("GetAtt", Some((resource, attribute))) => json!({"Fn::GetAtt": [resource, attribute]}),
        _ => json!({format!("Fn::{tag}"): value}),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expands_short_tags() {
        let parsed = parse("Version: 2012-10-17\nValue: !If [Big, !GetAtt Queue.Arn, !Ref AWS::NoValue]").unwrap();
        let choice = json!(["Big", {"Fn::GetAtt": ["Queue", "Arn"]}, {"Ref": "AWS::NoValue"}]);
        assert_eq!(parsed, json!({"Version": "2012-10-17", "Value": {"Fn::If": choice}}));
    }
}
