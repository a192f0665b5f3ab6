//! What a reviewer of `SOURCE` and a reader of `EXPLANATION` can count on.

use std::collections::HashSet;
use std::process::Command;

use scheme_runtime::{Scheme, corrected_scheme};

use crate::equations::{BuckleyLeverett, Burgers, Fisher};
use crate::{Heat, Staged};

pub fn latex<S: Scheme>() -> &'static str {
    S::__description().latex
}

mod before {
    scheme_runtime::corrected_scheme! {
        pub struct Flame { mu: f64 }
        unknown u(x, y);
        u_t + (u^2 / 2)_x = mu * (u_xx + u_yy) + u * (1 - u);
    }
}

mod faster {
    scheme_runtime::corrected_scheme! {
        pub struct Flame { mu: f64 }
        unknown u(x, y);
        u_t + (u^2 / 2)_x = mu * (u_xx + u_yy) + u * (3 - u);
    }
}

mod with_parameter {
    scheme_runtime::corrected_scheme! {
        pub struct Flame { mu: f64, most: f64 }
        unknown u(x, y);
        u_t + (u^2 / 2)_x = mu * (u_xx + u_yy) + u * (most - u);
    }
}

corrected_scheme! {
    /// Names that Rust, LaTeX or the generated code itself could take for something else.
    struct Awkward { tau: f64, two: f64, k_on_2: f64, ξ: f64, скорость: f64, Compact: f64 }
    unknown r#in(x), u2(x), at(x);
    order 6;
    given source_term(t);
    in_t = tau * in_xx + 3 * u2_x + k_on_2 * r#in^2 / (1 + sqrt(at)) + source_term;
    u2_t = ξ * u2_xx + скорость * if(u2 < 1e-25, two, at^1.5);
    at_t = Compact * at_xx - at;
}

#[test]
fn a_small_change_to_the_equation_changes_few_lines() {
    let known: HashSet<&str> = before::Flame::SOURCE.lines().collect();
    for (changed, most_percent) in [(faster::Flame::SOURCE, 6), (with_parameter::Flame::SOURCE, 17)]
    {
        let (new, all) =
            (changed.lines().filter(|line| !known.contains(line)).count(), changed.lines().count());
        assert!(new > 0 && 100 * new < most_percent * all, "{new} of {all} lines");
    }
}

#[test]
fn no_kernel_is_repeated() {
    assert!(Heat::SOURCE.contains("Compact::<S>::compiled().serving(Method::Conservative)"));
    for source in [Heat::SOURCE, Burgers::SOURCE, Staged::SOURCE] {
        let bodies: Vec<&str> = source
            .split("fn per_step_size")
            .skip(1)
            .map(|rest| rest.split_once("impl<").unwrap().0)
            .collect();
        assert_eq!(bodies.iter().collect::<HashSet<_>>().len(), bodies.len());
    }
}

#[test]
fn no_coefficient_is_known_by_a_number_and_no_difference_passes_for_a_derivative() {
    for source in [Burgers::SOURCE, Fisher::SOURCE, BuckleyLeverett::SOURCE, Awkward::SOURCE] {
        assert!(!source.contains("coefficients[") && !source.contains("compile_error"));
        let kernels = source.split_once("pub fn description").unwrap().0;
        assert!(!kernels.contains("let u_x ") && !kernels.contains("let v1 "));
    }
}

/// The macro shows the factor only after checking that the terms add up to the difference of the updates.
#[test]
fn the_terms_that_cancel_are_shown_with_their_factor() {
    assert!(Heat::EXPLANATION.contains("1/2*tau*h_x^2*a*(r_x - 1/6)*D_xxxx[u]"));
    assert!(Burgers::EXPLANATION.contains("-tau*h_x^2*u*(r_x - 1/6)*D_xxx[u]"));
    assert!(BuckleyLeverett::EXPLANATION.contains("(r_y - 1/6)*D_yyy[u]"));
    assert!(Awkward::EXPLANATION.contains("((r_x[in] + r_x[u2])/2 - 1/6)*D_xxx[u2]"));
}

#[test]
fn every_method_that_can_run_has_its_update() {
    for explanation in [Burgers::EXPLANATION, Staged::EXPLANATION, Awkward::EXPLANATION] {
        let (sections, methods) = explanation.split_once("\nMethods\n").unwrap();
        for line in methods.lines().filter(|line| line.starts_with("    ")) {
            let has_section =
                sections.contains(&format!("\nThe {} ", line.split_whitespace().next().unwrap()));
            assert_eq!(has_section, !line.contains("not available"), "{line}");
        }
    }
}

#[test]
#[ignore = "needs pdflatex; .ci/run installs it and runs this"]
fn the_latex_typesets_within_its_margins() {
    for document in
        [latex::<Burgers>(), latex::<BuckleyLeverett>(), latex::<Staged>(), latex::<Awkward>()]
    {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("scheme.tex"), document).unwrap();
        let mut command = Command::new("pdflatex");
        let output = command
            .args(["-interaction=batchmode", "-halt-on-error", "scheme.tex"])
            .current_dir(&folder)
            .output()
            .unwrap();
        let log =
            String::from_utf8_lossy(&std::fs::read(folder.path().join("scheme.log")).unwrap())
                .into_owned();
        assert!(output.status.success() && !log.contains("Overfull"), "{log}");
    }
}
