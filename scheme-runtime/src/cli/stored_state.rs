//! The state of a run as checkpoints store it, in each of their formats.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::diagnose::Findings;
use crate::plan::{Choice, WarningKind};
use crate::run::{Heuristics, State};
use crate::time::Clock;

#[derive(Serialize, Deserialize)]
pub struct StoredState {
    pub clock: Clock,
    /// Formats 1 and 2 have them only as warnings.
    findings: Option<Findings>,
    /// A release that does not know their version, or cannot read them, goes on without.
    #[serde(default)]
    heuristics: Value,
}

impl StoredState {
    pub fn new(state: State) -> Self {
        let heuristics = json!({ "version": Heuristics::VERSION, "state": state.heuristics });
        Self { clock: state.clock, findings: Some(state.findings), heuristics }
    }

    pub fn into_state(mut self, choice: Choice, warnings: &[WarningKind]) -> State {
        let findings = self.findings.unwrap_or(Findings {
            is_rough: warnings.contains(&WarningKind::Rough),
            misses_change: warnings.contains(&WarningKind::MissedChange),
            has_thin_front: warnings.contains(&WarningKind::ThinFront),
        });
        let is_known = self.heuristics["version"] == Heuristics::VERSION;
        let heuristics = self.heuristics.get_mut("state").filter(|_| is_known).map(Value::take);
        let heuristics = heuristics.and_then(|own| serde_json::from_value(own).ok());
        State { clock: self.clock, choice, findings, heuristics }
    }

    /// From the header of format 1, which has only a clock.
    pub fn of_format_1(header: &Value) -> Value {
        let mut clock = json!(Clock::starting_at(0.0));
        for (key, old) in [
            ("base", "base_time"),
            ("taken", "steps_since_base"),
            ("total", "steps"),
            ("evaluations", "steps"),
            ("interval", "check_interval"),
        ] {
            clock[key] = header[old].clone();
        }
        json!({ "clock": clock })
    }

    /// Format 2 has version 1 of the heuristics, under other names.
    pub fn of_format_2(header: &Value) -> Value {
        let (old, control) = (&header["state"], &header["state"]["control"]);
        let (implicit, surveyed) = (&control["implicit"], &control["surveyed_ranges"]);
        let is_surveyed = surveyed.as_array().is_some_and(|ranges| !ranges.is_empty());
        let state = json!({
            "pieces": old["pieces"],
            "surveyed_ranges": if is_surveyed { surveyed } else { &old["checked_ranges"] },
            "curve_ranges": control["frames"],
            "rates_time": control["data_time"],
            "may_turn_rough": old["watches_roughness"],
            "long_steps": old["trial"],
            "rest": old["vigil"],
            "control": {
                "spectrum": control["spectrum"],
                "surveyed_at": control["surveyed_at"],
                "is_stale": !is_surveyed,
                "accurate_steps": control["accurate_steps"],
                "corrected_step": control["corrected_step"],
                "covered": [control["covered"][0], control["covered"][1], implicit["covered"].as_f64().unwrap_or(0.0)],
                "squares": control["squares"],
                "implicit_shortfall": implicit["handicap"].as_f64().unwrap_or(0.0),
                "was_implicit": implicit["was_last"] == true,
            },
        });
        json!({ "clock": old["clock"], "heuristics": { "version": 1, "state": state } })
    }
}
