//! Who gets which release: rules, shut-offs and pins.
//!
//! They share one revision number, which every change advances on condition that nobody else has. So a change is
//! checked against exactly the state that it alters, and a reader learns from one small item whether to read again.

mod columns;
mod commit;
pub mod history;
mod index;
mod rule;
pub mod rules;
mod store;
pub mod switches;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use columns::Columns;
pub use commit::{Applied, Report};
pub(super) use index::RuleIndex;
pub use rule::{Percent, Rule, RuleId, UpdateType};
pub(super) use store::{advance, load};
pub use switches::{Pin, PinId, Scope, Shutoff};

use super::Versioned;
use crate::Result;

pub type Objects<T> = BTreeMap<<T as Routed>::Id, Arc<Versioned<T>>>;

/// Every rule, shut-off and pin as of one revision.
#[derive(Debug, Default)]
pub struct Routing {
    pub(super) revision: u64,
    pub(super) rules: Objects<Rule>,
    pub(super) shutoffs: Objects<Shutoff>,
    pub(super) pins: Objects<Pin>,
}

/// A rule, a shut-off or a pin. All three are stored, permitted, logged and rolled back in the same way.
pub trait Routed: Clone + PartialEq + Serialize + DeserializeOwned {
    type Id: Clone + Ord + Display + FromStr<Err: Display> + Serialize;
    const KIND: &'static str;

    fn all(routing: &Routing) -> &Objects<Self>;

    /// The product and the channel that it affects. `None` is all of them.
    fn reach<'a>(&'a self, id: &'a Self::Id) -> (Option<&'a str>, Option<&'a str>);

    /// The releases that it names, each with the field that does.
    fn releases(&self) -> Vec<(&'static str, &str)>;

    /// Checks it among its neighbours as they will be after a change, and returns any warnings.
    fn review(&self, _id: &Self::Id, _all: &Objects<Self>) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

impl Routing {
    /// The rules and pins that name a release: what each is called, and its product.
    pub(super) fn users_of<'a>(&'a self, release: &'a str) -> impl Iterator<Item = (String, Option<&'a str>)> {
        self.users::<Rule>(release).chain(self.users::<Pin>(release))
    }

    fn users<'a, T: Routed + 'a>(&'a self, release: &'a str) -> impl Iterator<Item = (String, Option<&'a str>)> {
        (T::all(self).iter())
            .filter(move |(_, object)| object.value.releases().iter().any(|(_, name)| *name == release))
            .map(|(id, object)| (format!("{} {id}", T::KIND), object.value.reach(id).0))
    }
}
