//! Names the files of each unknown so that no two results are one file.

/// Windows takes these for devices, whatever follows the dot.
fn is_device(stem: &str) -> bool {
    let stem = stem.to_lowercase();
    let is_port = stem.len() == 4
        && (stem.starts_with("com") || stem.starts_with("lpt"))
        && stem.ends_with(|last: char| last.is_ascii_digit());
    is_port || ["con", "prn", "aux", "nul"].contains(&stem.as_str())
}

/// By unknown: its name, with `_2` or the like added if another result has that.
pub fn stems(unknowns: &[&str], axes: &[&str], ignores_case: bool) -> Vec<String> {
    let folded = |stem: &str| if ignores_case { stem.to_uppercase() } else { stem.to_owned() };
    let mut taken: Vec<String> = axes.iter().chain(&["probes"]).map(|own| folded(own)).collect();
    let mut stems: Vec<String> = Vec::new();
    for name in unknowns {
        let files = |stem: &str| [folded(stem), folded(&format!("{stem}_last_good"))];
        let is_free = |stem: &String| {
            !(files(stem).iter().any(|file| taken.contains(file))
                || cfg!(windows) && is_device(stem))
        };
        let mut candidates =
            [name.to_string()].into_iter().chain((2..).map(|number| format!("{name}_{number}")));
        let stem = candidates.find(is_free).unwrap_or_default();
        taken.extend(files(&stem));
        stems.push(stem);
    }
    stems
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_change_only_where_they_would_clash() {
        let unknowns = ["X", "u", "U", "probes", "u_last_good"];
        assert_eq!(stems(&unknowns, &["x"], false), ["X", "u", "U", "probes_2", "u_last_good_2"]);
        assert_eq!(
            stems(&unknowns, &["x"], true),
            ["X_2", "u", "U_2", "probes_2", "u_last_good_2"]
        );
        assert!(is_device("Con") && is_device("com1") && !is_device("conc"));
    }
}
