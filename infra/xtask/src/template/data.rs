//! Cutting the template down to its data, for functions that run outside the emulator.

use serde_json::{Value, json};

use super::{Expression, Template};

const TABLE: &str = "AWS::DynamoDB::Table";
const DATA: [&str; 3] = [TABLE, "AWS::S3::", "AWS::SQS::"];

impl Template {
    /// Leaves tables, buckets, queues and their policies: plain CloudFormation that any emulator can deploy.
    pub fn keep_data_only(&mut self) {
        self.keep_types(&DATA);
    }

    pub fn keep_tables_only(&mut self) {
        self.keep_types(&[TABLE]);
    }

    /// Each table's logical id, with an expression for its name.
    pub fn tables(&self) -> Vec<(String, Expression)> {
        self.of_type(TABLE).map(|(id, _)| (id.to_owned(), Expression(json!({"Ref": id})))).collect()
    }

    /// Stands a parameter in for a resource that lives elsewhere, so that a `!Ref` to it still gives its name.
    pub fn replace_with_name(&mut self, id: &str, name: &str) {
        self.resources.remove(id);
        self.parameters.insert(id.to_owned(), json!({"Type": "String", "Default": name}));
    }

    /// Lets a stack's deletion take its data along.
    pub fn never_retain(&mut self) {
        for resource in self.resources.values_mut().filter_map(Value::as_object_mut) {
            resource.remove("DeletionPolicy");
            if let Some(Value::Object(properties)) = resource.get_mut("Properties") {
                properties.remove("DeletionProtectionEnabled");
            }
        }
    }

    fn keep_types(&mut self, prefixes: &[&str]) {
        let kept = |resource: &Value| {
            resource["Type"].as_str().is_some_and(|kind| prefixes.iter().any(|prefix| kind.starts_with(prefix)))
        };
        let others = self.resources.iter().filter(|(_, resource)| !kept(resource));
        for id in others.map(|(id, _)| id.clone()).collect::<Vec<_>>() {
            self.remove(&id);
        }
        self.outputs.clear();
        self.globals = Value::Null;
        self.rest.remove("Transform");
        self.never_retain();
    }
}
