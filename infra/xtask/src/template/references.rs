//! Finding what refers to a resource.

use serde_json::Value;

/// Whether `value` refers to the resource `id`, at any depth.
pub fn mentions(value: &Value, id: &str) -> bool {
    match value {
        Value::Array(items) => items.iter().any(|item| mentions(item, id)),
        Value::Object(entries) => entries.iter().any(|(key, value)| refers(key, value, id) || mentions(value, id)),
        _ => false,
    }
}

fn refers(key: &str, argument: &Value, id: &str) -> bool {
    let first = argument.get(0).unwrap_or(argument).as_str().unwrap_or_default();
    match key {
        "Ref" | "Fn::GetAtt" => first == id,
        "Fn::Sub" => first.contains(&format!("${{{id}}}")) || first.contains(&format!("${{{id}.")),
        "DependsOn" => argument.as_array().map_or(first == id, |all| all.iter().any(|one| one == id)),
        _ => false,
    }
}
