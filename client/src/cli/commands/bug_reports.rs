//! `bug-reports`: errors with their logs.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use shipwatch::bugs::{Bug, Log};
use shipwatch::{Call, Client};

use crate::failure::Result;
use crate::input;
use crate::listing::{Period, Recent, Shape};
use crate::output::{Column, Output, cell, note, progress};
use crate::save::Destination;

const REPORTS: &[Column] = &[
    ("ID", "/id"),
    ("TIME", "/timestamp"),
    ("PRODUCT", "/product"),
    ("VERSION", "/version"),
    ("AUTOMATIC", "/isAutomatic"),
    ("MESSAGE", "/message"),
];
const LOGS: &[Column] = &[("LOG", "/logId"), ("TIME", "/timestamp"), ("BYTES", "/size"), ("OWNER", "/owner")];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List reports, newest first
    List(Search),
    /// Show a report, how often it has occurred, and its logs
    Show { id: String },
    /// Print a report's logs as one, ordered by time
    Timeline {
        id: String,
        /// Only this owner's lines
        #[arg(long)]
        owner: Option<String>,
        #[command(flatten)]
        period: Period,
    },
    /// Save one log as it was uploaded
    Download {
        id: String,
        /// From `bug-reports show`
        log: String,
        #[command(flatten)]
        destination: Destination,
    },
    /// Make a manual report, and print its id
    Create {
        message: String,
        /// What it is about
        #[arg(long)]
        product: String,
        /// The product's version
        #[arg(long, default_value = "", hide_default_value = true)]
        version: String,
        /// Something to find it by, such as match=m-17; may be repeated
        #[arg(long, value_name = "FIELD=VALUE", value_parser = input::pair)]
        context: Vec<(String, String)>,
    },
    /// Put a log on a recent report; it needs no token
    Attach {
        id: String,
        /// The log, or - for standard input
        file: PathBuf,
        /// Whose log it is
        #[arg(long)]
        owner: String,
    },
    /// Delete a report, and the logs that no other report shares
    Delete { id: String },
}

#[derive(clap::Args)]
pub struct Search {
    /// Part of the message or the stack
    text: Option<String>,
    /// Only this product's
    #[arg(long)]
    product: Option<String>,
    /// Only this version's
    #[arg(long)]
    version: Option<String>,
    /// Only duplicates of one error; `show` gives a report's
    #[arg(long)]
    fingerprint: Option<String>,
    /// Only those that people wrote
    #[arg(long)]
    manual: bool,
    /// Only those with this context; may be repeated
    #[arg(long, value_name = "FIELD=VALUE", value_parser = input::pair)]
    context: Vec<(String, String)>,
    #[command(flatten)]
    recent: Recent,
}

impl Command {
    pub fn run(self, client: &Client, out: &Output) -> Result<()> {
        match self {
            Self::List(search) => out.list(&search.run(client)?, REPORTS),
            Self::Show { id } => {
                let report: Value = client.get(&["bug-reports", &id]).send()?.json()?;
                out.details_without(&report, &["logs"])?;
                out.section("Logs", &report["logs"], LOGS)
            }
            Self::Timeline { id, owner, period } => {
                timeline(out, period.narrow(client.get(&["bug-reports", &id, "timeline"]).query_if("owner", owner)))
            }
            Self::Download { id, log, destination } => destination.download(
                client,
                out,
                client.get(&["bug-reports", &id, "logs", &log]),
                &format!("{log}.log"),
            ),
            Self::Create { message, product, version, context } => {
                let bug = context.into_iter().fold(Bug::manual(message), |bug, (name, value)| bug.with(name, value));
                let receipt = client.report_bug(&product, &version, &bug)?;
                out.done(&receipt, &receipt.id)
            }
            Self::Attach { id, file, owner } => attach(client, out, &id, &owner, &file),
            Self::Delete { id } => {
                client.delete(&["bug-reports", &id]).send()?;
                out.done(&json!({}), format_args!("Deleted bug report {id}"))
            }
        }
    }
}

impl Search {
    fn run(self, client: &Client) -> Result<Vec<Value>> {
        let call = (client.get(&["bug-reports"]).query_if("q", self.text))
            .query_if("product", self.product)
            .query_if("version", self.version)
            .query_if("fingerprint", self.fingerprint)
            .query_if("isAutomatic", self.manual.then_some(false));
        self.recent.read(Shape::Items, call.queries("context.", &self.context))
    }
}

/// People get each page as it comes, since a timeline can be long.
fn timeline(out: &Output, call: Call) -> Result<()> {
    if out.is_json() {
        return out.document(&Shape::Items.all(call)?);
    }
    let mut width = 0;
    for page in Shape::Items.pages(call, usize::MAX) {
        let lines = page?.items;
        width = lines.iter().map(|line| cell(&line["owner"]).chars().count()).fold(width, usize::max);
        for line in &lines {
            out.line(format_args!("{:width$} | {}", cell(&line["owner"]), line["text"].as_str().unwrap_or_default()))?;
        }
        if out.is_closed() {
            break;
        }
    }
    if width == 0 {
        note("note", "no log of this report has a line to show");
    }
    Ok(())
}

fn attach(client: &Client, out: &Output, id: &str, owner: &str, file: &Path) -> Result<()> {
    let log = input::text(file)?;
    let bar = progress::bytes("Uploading", Some(log.len() as u64));
    let attached = client.attach_log(id, owner, Log::Whole(&log), &|sent, _| bar.set_position(sent))?;
    drop(bar);
    if attached.size < log.len() as u64 {
        note("warning", format_args!("the log is over the server's limit; its last {} bytes were sent", attached.size));
    }
    out.done(&attached, format_args!("Attached log {}", attached.log_id))
}
