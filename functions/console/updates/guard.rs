//! What the guard thinks of a rollout, and what it saw.

use maud::{Markup, html};
use shared::console::link_with;
use shared::console::widgets::{Tone, badge, count};
use shared::rollouts::guard::{Evidence, Side, State, Status};

pub fn status(status: &Status) -> Markup {
    let (tone, label) = match status.state {
        State::Off => (Tone::Plain, "not watched"),
        State::TooLittleData => (Tone::Info, "too little data"),
        State::Content => (Tone::Good, "content"),
        State::Doubtful => (Tone::Warn, "doubtful"),
        State::Halted => (Tone::Bad, "halted"),
    };
    html! {
        (badge(tone, label))
        @if let Some(reason) = &status.reason { small { (reason) } }
        @if let Some(seen) = &status.evidence { (evidence(seen)) }
    }
}

pub fn evidence(evidence: &Evidence) -> Markup {
    let side = |Side { version, sample, .. }: &Side| {
        format!("{version}: {} in {:.0} checks", count(sample.reports as usize, "crash"), sample.checks)
    };
    html! {
        small {
            (side(&evidence.candidate))
            @if let Some(ratio) = evidence.ratio { ", " (format!("{ratio:.1}")) " times the rate" }
            br;
            (side(&evidence.baseline))
        }
        @if !evidence.new_signatures.is_empty() { small { "New: " @for (n, new) in evidence.new_signatures.iter().enumerate() {
            @if n > 0 { ", " }
            a.mono href=(link_with(&["crashes", "all"], &[("product", &evidence.product), ("signature", &new.signature)])) { (new.signature) }
        } } }
    }
}
