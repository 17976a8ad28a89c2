//! An OpenID Connect provider on loopback, for the console's tests to sign in through.

use std::time::Duration;

use anyhow::Result;

use crate::endpoint::{self, Endpoint};
use crate::http;
use crate::process::{self, Running};
use crate::stack::Site;
use crate::template::Template;

/// Starts a provider, which runs until the result is dropped, and points `template` at it.
pub fn start(site: &Site, template: &mut Template) -> Result<Running> {
    let port = endpoint::free_port()?;
    let issuer = Endpoint::numeric(port);
    let mut command = site.tools.checker("oidc_provider_mock");
    command.args(["--host", issuer.host(), "--port", &port.to_string(), "--require-nonce", "true"]);
    let mut provider = Running::start(process::log_to(&mut command, &site.dir.join("oidc.log"))?)?;
    process::wait_for("the OIDC provider", Duration::from_secs(60), || {
        provider.ensure_running("the OIDC provider")?;
        Ok(http::get(&format!("{issuer}/jwks")).ok())
    })?;
    template.set_parameter("OidcIssuer", &issuer.to_string());
    template.set_parameter("OidcClientId", "shipwatch");
    template.set_parameter("OidcClientSecret", "not-a-secret");
    Ok(provider)
}
