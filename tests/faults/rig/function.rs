//! One instance of a function's real binary, under a Runtime API of the tests' own.

use std::fs::File;
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde_json::Value;

use super::wire::Message;

const TIMEOUT: Duration = Duration::from_secs(120);

/// What Lambda and the template give a function besides the globals. A queue goes by the name of its worker.
const ENVIRONMENT: [(&str, &str); 10] = [
    ("AWS_LAMBDA_FUNCTION_VERSION", "$LATEST"),
    ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "256"),
    ("RETENTION_MONTHS", "6"),
    ("STANDARD_RETENTION_DAYS", "180"),
    ("DEFERRED_RETENTION_DAYS", "14"),
    ("ALERTS_QUEUE", "send-alert"),
    ("ARTIFACT_UPLOADS_QUEUE", "verify-artifact"),
    ("CRASHES_QUEUE", "process-crash"),
    ("PRIORITY_CRASHES_QUEUE", "process-crash"),
    ("SYMBOLS_QUEUE", "ingest-symbols"),
];

pub struct Function {
    process: Child,
    runtime_api: TcpListener,
}

impl Function {
    pub fn start(name: &str, aws_endpoint: &str) -> Self {
        let runtime_api = TcpListener::bind("127.0.0.1:0").unwrap();
        runtime_api.set_nonblocking(true).unwrap();
        let logs = PathBuf::from(shared::env("SHIPWATCH_LOG").unwrap());
        let log = File::options().create(true).append(true).open(logs.join(format!("{name}.faults.log"))).unwrap();
        let process = (Command::new(logs.with_file_name("bin").join(name)).envs(ENVIRONMENT))
            .env("AWS_LAMBDA_FUNCTION_NAME", name)
            .env("AWS_LAMBDA_RUNTIME_API", runtime_api.local_addr().unwrap().to_string())
            .env("AWS_ENDPOINT_URL", aws_endpoint)
            .stdout(log)
            .spawn();
        Self { process: process.unwrap_or_else(|error| panic!("{name} is not deployed: {error}")), runtime_api }
    }

    /// The function's answer, or its error.
    pub fn invoke(&mut self, event: &Value) -> Result<Value, Value> {
        let (_next, stream) = self.request();
        (Message::reply(200, event).with_header("lambda-runtime-aws-request-id", uuid::Uuid::new_v4()))
            .with_header("lambda-runtime-deadline-ms", (Timestamp::now() + TIMEOUT).as_millisecond())
            .write(&stream);
        let (outcome, stream) = self.request();
        Message::reply(202, "").write(&stream);
        if outcome.first_line.contains("/response ") { Ok(outcome.json()) } else { Err(outcome.json()) }
    }

    fn request(&mut self) -> (Message, TcpStream) {
        let started = Instant::now();
        loop {
            if let Ok((stream, _)) = self.runtime_api.accept() {
                stream.set_nonblocking(false).unwrap();
                if let Some(request) = Message::read(&stream) {
                    return (request, stream);
                }
            }
            assert_eq!(self.process.try_wait().unwrap(), None, "the function stopped");
            assert!(started.elapsed() < TIMEOUT, "the function timed out");
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Drop for Function {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
