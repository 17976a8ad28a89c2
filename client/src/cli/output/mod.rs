//! Printing results: text for people, or exactly one JSON value for scripts.

pub mod progress;
mod table;
mod text;

use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;
use shipwatch::Error;

pub use table::Column;
pub use text::{cell, printable};

use crate::failure::Result;

pub struct Output {
    json: bool,
    closed: Cell<bool>,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self { json, closed: Cell::new(false) }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// Whether the reader has gone, as `head` does. That is no failure, but there is no point in fetching more.
    pub fn is_closed(&self) -> bool {
        self.closed.get()
    }

    /// The outcome of a change: `value` for scripts, and `message` for people.
    pub fn done(&self, value: &impl Serialize, message: impl Display) -> Result<()> {
        if self.json { self.document(value) } else { self.line(message) }
    }

    pub fn list(&self, items: &[impl Serialize], columns: &[Column]) -> Result<()> {
        match items {
            _ if self.json => self.document(&items),
            [] => {
                note("note", "nothing to show");
                Ok(())
            }
            _ => self.write(&table::render(&items.iter().map(to_value).collect::<Result<Vec<_>>>()?, columns)),
        }
    }

    /// One object, a field to a line.
    pub fn details(&self, object: &Value) -> Result<()> {
        if self.json { self.document(object) } else { self.write(&table::render_fields(object)) }
    }

    /// A titled table below some details. Scripts have had it as part of those.
    pub fn section(&self, title: &str, items: &Value, columns: &[Column]) -> Result<()> {
        match items.as_array() {
            Some(items) if !self.json && !items.is_empty() => {
                self.write(&format!("\n{title}\n{}", table::render(items, columns)))
            }
            _ => Ok(()),
        }
    }

    /// As [`Output::details`], but people are not shown the fields that a [`Output::section`] is to show.
    pub fn details_without(&self, object: &Value, fields: &[&str]) -> Result<()> {
        let mut shown = object.clone();
        if let (false, Some(shown)) = (self.json, shown.as_object_mut()) {
            shown.retain(|name, _| !fields.contains(&name.as_str()));
        }
        self.details(&shown)
    }

    /// JSON for everyone: something that is edited and sent back.
    pub fn document(&self, value: &impl Serialize) -> Result<()> {
        self.write(&format!("{}\n", text::printable_json(&format!("{:#}", to_value(value)?))))
    }

    pub fn line(&self, line: impl Display) -> Result<()> {
        self.write(&format!("{}\n", printable(&line.to_string())))
    }

    /// For text that this program made itself.
    pub fn write(&self, text: &str) -> Result<()> {
        let mut stdout = io::stdout().lock();
        match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.closed.set(true),
            outcome => outcome.map_err(Error::file("standard output".as_ref()))?,
        }
        Ok(())
    }
}

/// A line on standard error, such as `warning: …`.
pub fn note(kind: &str, message: impl Display) {
    // If standard error is gone too, nothing is left to tell.
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(&message.to_string()));
}

fn to_value(value: &impl Serialize) -> Result<Value> {
    Ok(serde_json::to_value(value).map_err(|error| Error::Invalid(format!("cannot print the result: {error}")))?)
}
