//! The folder of one stack, and deploying from it.

use std::path::PathBuf;

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

use crate::aws::{ACCOUNT, Aws, REPLICA_REGION, cloudformation};
use crate::environment::Variables;
use crate::ministack::MiniStack;
use crate::project::Project;
use crate::template::{Expression, Outputs, Template};
use crate::tools::{Tools, parameter_overrides};
use crate::{files, process, progress};

pub struct Site<'a> {
    pub project: &'a Project,
    pub tools: &'a Tools,
    /// The CloudFormation stack's name.
    pub name: String,
    /// Holds the edited templates, the binaries, the logs and MiniStack's data.
    pub dir: PathBuf,
    /// Where the variables that address the stack are written.
    pub env_file: PathBuf,
}

impl Site<'_> {
    pub fn ministack(&self) -> MiniStack {
        MiniStack::at(&self.dir)
    }

    pub fn binaries(&self) -> PathBuf {
        self.dir.join("bin")
    }

    /// The folder with each function's output, as `NAME.log`.
    pub fn logs(&self) -> PathBuf {
        self.dir.join("logs")
    }

    /// Deploys the replica region's template, if the project has one, and names its bucket in `template`.
    pub fn deploy_replica(&self, aws: Aws, template: &mut Template) -> Result<()> {
        let path = self.project.infra("replica.yaml");
        if path.exists() {
            let mut replica = Template::load(&path)?;
            replica.never_retain();
            let outputs = self.deploy(Aws { region: REPLICA_REGION, ..aws }, replica)?;
            let bucket = outputs.0.get("BucketName").context("infra/replica.yaml has no output BucketName")?;
            template.set_parameter("ReplicaRegions", REPLICA_REGION);
            template.set_parameter("ReplicaBuckets", bucket);
        }
        Ok(())
    }

    /// Runs `sam deploy`, unless the stack is already made from this very template.
    pub fn deploy(&self, aws: Aws, mut template: Template) -> Result<Outputs> {
        let name = self.name_in(aws);
        template.settle_for_emulator(ACCOUNT, aws.region);
        // Kept in the stack itself, where it cannot disagree with what is deployed.
        let fingerprint = Expression(hex::encode(Sha256::digest(serde_json::to_vec(&template)?)).into());
        let deployed = Outputs(cloudformation::outputs(aws, &name)?);
        if deployed.resolve(&fingerprint).is_ok() {
            return Ok(deployed);
        }

        progress::step(format_args!("Deploying {name} to {}", aws.endpoint));
        template.expose(&fingerprint);
        let path = self.dir.join(format!("{name}.json"));
        files::write(&path, &serde_json::to_string_pretty(&template)?)?;
        let mut sam = self.tools.sam();
        // SAM looks for samconfig.toml beside the template and in the working directory, so it finds none here.
        sam.current_dir(&self.dir).envs(Variables::for_aws(aws).0).env("SAM_CLI_POLL_DELAY", "0.2");
        sam.args(["deploy", "--stack-name", &name, "--region", aws.region, "--template-file"]).arg(path);
        sam.args(["--resolve-s3", "--capabilities", "CAPABILITY_IAM", "CAPABILITY_NAMED_IAM"]);
        sam.args(["--no-confirm-changeset", "--no-fail-on-empty-changeset", "--no-progressbar"]);
        sam.args(parameter_overrides(template.parameter_values()));
        process::run_logged("sam deploy", &mut sam, &self.dir.join(format!("{name}.log")))?;
        cloudformation::outputs(aws, &name).map(Outputs)
    }

    /// Deletes what was deployed to an emulator, data included.
    pub fn delete(&self, home: Aws) -> Result<()> {
        for aws in [home, Aws { region: REPLICA_REGION, ..home }] {
            let name = self.name_in(aws);
            if cloudformation::describe(aws, &name)?.is_some() {
                progress::step(format_args!("Deleting {name} from {}", aws.endpoint));
                let mut python = self.tools.sam_python();
                python.args(["-c", include_str!("../../python/delete_stack.py"), &name]);
                process::run_despite_interrupt("deleting the stack", python.envs(Variables::for_aws(aws).0))?;
            }
        }
        Ok(())
    }

    fn name_in(&self, aws: Aws) -> String {
        if aws.region == REPLICA_REGION { format!("{}-replica", self.name) } else { self.name.clone() }
    }
}
