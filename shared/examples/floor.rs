//! An empty `lambda_http` handler: the least that a function can cost. `cargo xtask bench` measures against it.

use lambda_http::{Error, Request, service_fn};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    lambda_http::run(service_fn(async |_: Request| Ok::<_, Error>(""))).await
}
