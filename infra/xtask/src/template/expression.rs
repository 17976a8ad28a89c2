//! Template values that only a deployment can work out.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::environment::Variables;

/// A literal, or an intrinsic function such as `!Ref Table`.
///
/// Rather than evaluate these, xtask adds each one it needs to the template as an output, and reads it back.
#[derive(Clone, Debug, Deserialize, PartialEq)]
pub struct Expression(pub Value);

/// Environment variables as a template declares them.
pub type Environment = BTreeMap<String, Expression>;

/// Keeps an empty value from being an invalid output.
const MARK: &str = "=";

impl Expression {
    /// The name and declaration of the output that reveals this value.
    pub(super) fn output(&self) -> (String, Value) {
        let name = format!("Local{}", hex::encode(&Sha256::digest(self.0.to_string())[..8]));
        let text = match &self.0 {
            Value::Bool(_) | Value::Number(_) => self.0.to_string().into(),
            other => other.clone(),
        };
        (name, json!({"Value": {"Fn::Join": ["", [MARK, text]]}}))
    }
}

/// The outputs of a deployed stack.
pub struct Outputs(pub BTreeMap<String, String>);

impl Outputs {
    /// The value of an expression that was given to [`Template::expose`](super::Template::expose).
    pub fn resolve(&self, expression: &Expression) -> Result<&str> {
        let value = self.0.get(&expression.output().0).and_then(|value| value.strip_prefix(MARK));
        value.with_context(|| format!("the stack has no value for {}", expression.0))
    }

    pub fn resolve_all(&self, environment: &Environment) -> Result<Variables> {
        let resolved = environment.iter().map(|(name, value)| Ok((name.clone(), self.resolve(value)?.to_owned())));
        resolved.collect::<Result<_>>().map(Variables)
    }
}
