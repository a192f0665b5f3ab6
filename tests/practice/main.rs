//! Problems as people bring them, run through case files. `cases.toml` says what each must give.

#[path = "../support/mod.rs"]
mod support;

use serde_json::Value;
use support::{IN_THE_CASE, Workshop};

fn check_group(group: &str) {
    check_all(|problem| problem["group"] == group && problem["heavy"] != true);
}

fn check_all(is_chosen: impl Fn(&Value) -> bool) {
    let all: Value = toml::from_str(include_str!("cases.toml")).unwrap();
    let chosen = all.as_object().unwrap().iter().filter(|(_, problem)| is_chosen(problem));
    assert!(chosen.clone().count() >= 4);
    let faults: Vec<String> = chosen
        .filter_map(|(name, problem)| Some(format!("{name}: {}", check(problem).err()?)))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn check(problem: &Value) -> Result<(), String> {
    let scheme = problem["compiled"].as_str().unwrap_or(IN_THE_CASE).to_owned().leak();
    let shop = Workshop::new(scheme, problem["case"].as_str().unwrap());

    shop.write("diffusivity.npy", include_bytes!("diffusivity.npy"));
    shop.write("surface.csv", include_bytes!("surface.csv"));
    for (file, text) in problem["files"].as_object().into_iter().flatten() {
        shop.write(file, text.as_str().unwrap());
    }
    let expected = problem["expect"].as_array().map_or(&[][..], Vec::as_slice);
    let points: Vec<&Value> =
        expected.iter().map(|entry| &entry["at"]).filter(|at| at.is_array()).collect();
    let probes = serde_json::to_string(&points).unwrap();
    let outcome =
        shop.run(&format!("run case.toml --out out --set output={{formats=[],probes={probes}}}"));
    let require = |holds: bool, what: String| {
        holds.then_some(()).ok_or(format!("{what}\n{}", outcome.stderr))
    };
    if let Some(text) = problem["refused"].as_str() {
        return require(
            outcome.code == Some(2) && outcome.stderr.contains(text),
            "not refused".into(),
        );
    }
    require(outcome.code == Some(0), "failed".into())?;

    let (summary, (header, rows)) = (shop.summary("out"), shop.csv("out/probes.csv"));
    let warnings = summary["warnings"].to_string();
    require(
        problem["warns"].as_str().map_or(warnings == "[]", |text| warnings.contains(text)),
        format!("warns {warnings}"),
    )?;
    require(
        problem["method"].is_null() || problem["method"] == summary["method"],
        format!("took {}", summary["method"]),
    )?;
    let most = problem["most_evaluations"].as_u64().unwrap_or(u64::MAX);
    require(
        summary["evaluations"].as_u64().unwrap() <= most,
        format!("took {} evaluations", summary["evaluations"]),
    )?;
    for entry in expected {
        let (unknown, right) = entry
            .as_object()
            .unwrap()
            .iter()
            .find(|(key, _)| !["at", "within", "estimated"].contains(&key.as_str()))
            .unwrap();
        let found = match points.iter().position(|&point| *point == entry["at"]) {
            Some(index) => {
                rows[rows.len() - 1][index
                    + header
                        .iter()
                        .position(|column| column.starts_with(&format!("{unknown}(")))
                        .unwrap()]
            }
            None => summary["fields"][unknown][entry["at"].as_str().unwrap()].as_f64().unwrap(),
        };
        let error = (found - right.as_f64().unwrap()).abs();
        let (within, is_estimated) = (entry["within"].as_f64(), entry["estimated"] == true);
        assert!(within.is_some() || is_estimated, "{entry} checks nothing");
        require(within.is_none_or(|bound| error <= bound), format!("{entry} is {found}"))?;
        let estimate = summary["fields"][unknown]["error_estimate"].as_f64();
        let is_near = estimate.is_some_and(|own| (error..=4.0 * error).contains(&own));
        require(
            is_near || !is_estimated,
            format!("{entry} is {found}, estimated {estimate:?} off"),
        )?;
    }
    Ok(())
}

#[test]
fn steps_see_time_and_systems_are_stable() {
    check_group("trust");
}

#[test]
fn rough_problems() {
    check_group("rough");
}

#[test]
fn long_runs_steady_states_and_tolerances() {
    check_group("long");
}

#[test]
fn measured_data_coupled_walls_and_geometries() {
    check_group("data");
}

#[test]
fn what_hides_between_the_nodes() {
    check_group("hidden");
}

#[test]
fn the_rules_that_trust_rests_on() {
    check_group("rules");
}

#[test]
#[ignore = "heavy"]
fn problems_that_take_seconds_each() {
    check_all(|problem| problem["heavy"] == true);
}
