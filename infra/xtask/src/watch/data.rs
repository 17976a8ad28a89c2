//! The tables, buckets and queues behind functions that run outside the emulator.

use anyhow::{Context, Result};

use crate::aws::{Aws, cloudformation};
use crate::endpoint::{self, Endpoint};
use crate::environment::Variables;
use crate::ministack::{Lifetime, StopOnDrop};
use crate::stack::{Build, Site};
use crate::template::{Outputs, Template};

#[derive(clap::Args)]
pub struct Backend {
    /// Keep the data on this running LocalStack, such as http://localhost:4566, rather than on MiniStack
    #[arg(long, value_name = "URL")]
    pub endpoint: Option<Endpoint>,
    /// Keep the tables on MiniStack all the same, for a LocalStack that has no DynamoDB
    #[arg(long, requires = "endpoint")]
    embedded_dynamodb: bool,
}

impl Backend {
    pub fn ensure_reachable(&self) -> Result<()> {
        let Some(endpoint) = self.endpoint else { return Ok(()) };
        cloudformation::describe(Aws::home(endpoint), "shipwatch").map(drop).with_context(|| {
            format!("no CloudFormation at {endpoint}; `docker compose -f infra/localstack.compose.yaml up` starts one")
        })
    }
}

pub struct Emulators {
    pub main: Aws,
    /// Where the tables are, if not with the rest.
    tables: Option<Aws>,
    _ministack: Option<StopOnDrop>,
}

impl Emulators {
    /// Starts MiniStack for whatever the backend does not provide.
    pub fn start(site: &Site, backend: &Backend, lifetime: Lifetime) -> Result<Self> {
        let external = backend.endpoint.map(Aws::home);
        if let Some(main) = external.filter(|_| !backend.embedded_dynamodb) {
            return Ok(Self { main, tables: None, _ministack: None });
        }
        let port = endpoint::free_port()?;
        let ministack = Some(site.ministack().start_guarded(site.tools, port, lifetime)?);
        let embedded = Aws::home(Endpoint::localhost(port));
        Ok(Self { main: external.unwrap_or(embedded), tables: external.map(|_| embedded), _ministack: ministack })
    }

    /// What an AWS client needs to find the data.
    pub fn variables(&self) -> Variables {
        let mut variables = Variables::for_aws(self.main);
        if let Some(tables) = self.tables {
            variables.set("AWS_ENDPOINT_URL_DYNAMODB", tables.endpoint);
        }
        variables
    }

    /// Deploys the data resources. The outputs resolve every function's variables and queues.
    pub fn deploy(&self, site: &Site, build: &Build, public_url: Endpoint) -> Result<Outputs> {
        let mut template = build.template.clone();
        let globals = template.global_environment()?;
        template.keep_data_only();
        template.set_parameter("PublicUrl", &public_url.to_string());
        site.deploy_replica(self.main, &mut template)?;
        if let Some(aws) = self.tables {
            move_tables(site, aws, &mut template)?;
        }
        globals.values().for_each(|expression| template.expose(expression));
        for function in &build.functions {
            let queues = function.queues.iter().map(|queue| &queue.arn);
            function.environment.values().chain(queues).for_each(|expression| template.expose(expression));
        }
        site.deploy(self.main, template)
    }
}

/// Deploys the tables to `aws`, leaving only their names in `template`.
fn move_tables(site: &Site, aws: Aws, template: &mut Template) -> Result<()> {
    let tables = template.tables();
    let mut part = template.clone();
    part.keep_tables_only();
    tables.iter().for_each(|(_, name)| part.expose(name));
    let outputs = site.deploy(aws, part)?;
    for (id, name) in &tables {
        template.replace_with_name(id, outputs.resolve(name)?);
    }
    Ok(())
}
