//! Showing other people's text. Reports come from anyone, and a terminal obeys the control characters in them.

use jiff::Timestamp;
use serde_json::Value;

/// Besides control characters, those that reverse the direction of what follows.
fn is_hazard(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// One line, with every hazard spelt out.
pub fn printable(text: &str) -> String {
    escaping(text, |c| match c {
        '\t' => "    ".into(),
        _ => c.escape_default().to_string(),
    })
}

/// The same JSON. Its writer has escaped only the hazards that JSON requires it to.
pub fn printable_json(json: &str) -> String {
    escaping(json, |c| if c == '\n' { c.into() } else { format!("\\u{:04x}", u32::from(c)) })
}

fn escaping(text: &str, escape: impl Fn(char) -> String) -> String {
    text.chars().fold(String::with_capacity(text.len()), |mut safe, c| {
        if is_hazard(c) {
            safe.push_str(&escape(c))
        } else {
            safe.push(c)
        }
        safe
    })
}

/// A value as people would write it. It is not yet [`printable`].
pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) if let Ok(time) = text.parse::<Timestamp>() => format!("{time:.0}"),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_hazard_reaches_the_terminal_and_json_keeps_its_meaning() {
        let text = "größe\u{1b}[2J\r\n\u{9b}\u{202e}";
        assert_eq!(printable(text), r"größe\u{1b}[2J\r\n\u{9b}\u{202e}");
        let json = printable_json(&Value::from(text).to_string());
        assert!(!json.contains(is_hazard));
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
    }
}
