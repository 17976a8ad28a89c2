//! Finishing an HTTP API on MiniStack, which ignores the OpenAPI body in which SAM puts the routes.

use anyhow::Result;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use ureq::http::Method;

use super::{ACCOUNT, Aws};
use crate::http::Reply;
use crate::template::Function;

pub struct Gateway {
    pub aws: Aws,
    pub api_id: String,
}

#[derive(Deserialize)]
struct List<T> {
    items: Vec<T>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Route {
    route_id: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Integration {
    integration_id: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Mapping {
    api_mapping_id: String,
}

impl Gateway {
    /// Replaces every route with those of `functions`.
    pub fn set_routes(&self, functions: &[Function]) -> Result<()> {
        let routes = format!("/v2/apis/{}/routes", self.api_id);
        let integrations = format!("/v2/apis/{}/integrations", self.api_id);
        self.clear(&routes, |route: Route| route.route_id)?;
        self.clear(&integrations, |integration: Integration| integration.integration_id)?;

        for function in functions.iter().filter(|function| !function.routes.is_empty()) {
            let arn = format!("arn:aws:lambda:{}:{ACCOUNT}:function:{}", self.aws.region, function.name);
            let proxy = json!({"integrationType": "AWS_PROXY", "integrationUri": arn, "payloadFormatVersion": "2.0"});
            let integration: Integration = self.call(Method::POST, &integrations, &proxy)?.ok()?.json()?;
            let target = format!("integrations/{}", integration.integration_id);
            for route in &function.routes {
                self.call(Method::POST, &routes, &json!({"routeKey": route.key(), "target": target}))?.ok()?;
            }
        }
        Ok(())
    }

    /// Serves the API at the root of `host`. Its own name is under `*.localhost`, which many clients cannot resolve.
    pub fn serve_on(&self, host: &str) -> Result<()> {
        let domain = format!("/v2/domainnames/{host}");
        if self.call(Method::GET, &domain, &Value::Null)?.status() == 404 {
            self.call(Method::POST, "/v2/domainnames", &json!({"domainName": host}))?.ok()?;
        }
        let mappings = format!("{domain}/apimappings");
        self.clear(&mappings, |mapping: Mapping| mapping.api_mapping_id)?;
        self.call(Method::POST, &mappings, &json!({"apiId": self.api_id, "stage": "$default"}))?.ok().map(drop)
    }

    fn clear<T: DeserializeOwned>(&self, collection: &str, id: fn(T) -> String) -> Result<()> {
        let list: List<T> = self.call(Method::GET, collection, &Value::Null)?.ok()?.json()?;
        for item in list.items {
            self.call(Method::DELETE, &format!("{collection}/{}", id(item)), &Value::Null)?.ok()?;
        }
        Ok(())
    }

    fn call(&self, method: Method, path: &str, body: &Value) -> Result<Reply> {
        self.aws.rest("apigateway", method, path, body)
    }
}
