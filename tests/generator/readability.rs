//! What a reader of `UPDATE` and of `EXPLANATION` can count on.

use std::process::Command;

use scheme_runtime::{Equations, Scheme};

use crate::{Awkward, Staged, TRANSPORT, Transport, pages};

const BURGERS: &str = "unknown u(x, y); u_t + (u^2/2)_x + (u^2/2)_y = mu*(u_xx + u_yy);";
const BUCKLEY_LEVERETT: &str = "unknown u(x, y);
    g(u) = u^2/(u^2 + (1 - u)^2); f(u) = g(u)*(1 - 5*(1 - u)^2);
    u_t + f(u)_x + g(u)_y = mu*(u_xx + u_yy);";
const BALL: &str = "unknown c(r); geometry spherical; order 6; given q(t), k(c);
    D(c) = 1 + c^2; heat = q*exp(-r^2); c_t = div(D(c)*grad(c)) + heat - k(c);";

fn latex<S: Scheme>() -> String {
    S::__compiled().unwrap().pages.unwrap().latex.into()
}

/// The lines that a diff would add and remove.
fn changed_lines(old: &str, new: &str) -> usize {
    let (old, new): (Vec<&str>, Vec<&str>) = (old.lines().collect(), new.lines().collect());
    let mut common = vec![0; new.len() + 1];
    for line in &old {
        let before = common.clone();
        for (place, other) in new.iter().enumerate() {
            let with_this = before[place] + usize::from(line == other);
            common[place + 1] = with_this.max(common[place]).max(before[place + 1]);
        }
    }
    old.len() + new.len() - 2 * common[new.len()]
}

#[test]
fn the_update_is_one_page_and_a_new_term_changes_few_lines() {
    let page = Transport::UPDATE;
    assert!(page.lines().count() <= 120 && page.lines().all(|line| line.len() <= 100));
    let changed = changed_lines(page, &pages(&format!("{TRANSPORT} - 0.1*u"), "a b lam").update);
    assert!((1..=15).contains(&changed), "{changed}");
}

#[test]
fn the_update_is_the_same_from_text_and_whatever_else_is_generated() {
    let parameters = [("a", 1.0), ("b", 1.0), ("lam", 1.0)];
    assert_eq!(Equations::<2>::new(TRANSPORT, &parameters).unwrap().update(), Transport::UPDATE);
}

#[test]
fn without_a_corrected_update_the_page_says_why_and_is_only_comments() {
    for (text, why) in [
        ("unknown T(x); k(T) = {}; T_t = (k(T)*T_x)_x;", "it needs `k_T(T)`"),
        ("unknown u(x); methods flux; u_t = u_xx;", "`methods flux;` leaves it out"),
    ] {
        let page = pages(text, "").update;
        assert!(page.contains(why) && page.lines().all(|line| line.starts_with("//")), "{page}");
    }
}

#[test]
fn the_explanation_starts_from_what_was_written_and_says_where_each_derivative_is_from() {
    let text = pages(
        "unknown u(x); given k(u); L(w) = w_xx; f(u) = {}; f_u(u) = {}; f_uu(u) = u^2;
         g(u) = sqrt(a^2)*u; g_u(u) = a; unused(s) = s^2; u_t + (f(u)+g(u))_x = L(u) - k(u);",
        "a",
    )
    .text;
    let lines: Vec<String> =
        text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(lines[3..5], ["u_t + (f(u) + g(u))_x = L(u) - k(u)", "L(w) = w_xx"]);
    for line in [
        "k_uu(u) (given data)",
        "f(u) (written in Rust)",
        "f_u(u) (declared in Rust)",
        "f_uu(u) = u^2 (declared)",
        "f_uuu(u) = 2*u (derived)",
        "g_u(u) = sqrt(a^2) (derived, as the declared one could not be confirmed)",
        "unused(s) = s^2",
    ] {
        assert!(lines.iter().any(|own| own == line), "{line} is not in\n{text}");
    }
}

/// The factor is shown only after a check that the terms add up to the difference of the updates.
#[test]
fn the_terms_that_cancel_are_shown_with_their_factor() {
    assert!(Transport::EXPLANATION.contains("1/2*tau*h_x^2*a*(r_x - 1/6)*D_xxxx[u]"));
    assert!(pages(BURGERS, "mu").text.contains("-tau*h_x^2*u*(r_x - 1/6)*D_xxx[u]"));
    assert!(pages(BUCKLEY_LEVERETT, "mu").text.contains("g_u(u)*(r_y - 1/6)*D_yyy[u]"));
    assert!(Awkward::EXPLANATION.contains("((r_x[in] + r_x[u2])/2 - 1/6)*D_xxx[u2]"));
}

#[test]
fn every_method_that_can_run_has_its_update() {
    let texts = [pages(BURGERS, "mu").text, pages(BALL, "").text];
    for explanation in [&texts[0], &texts[1], Staged::EXPLANATION, Awkward::EXPLANATION] {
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
    let manufactured = format!("{TRANSPORT}; manufactured u = exp(-t)*sin(x + 2*y);");
    let texts = [(BURGERS, "mu"), (BUCKLEY_LEVERETT, "mu"), (BALL, ""), (&manufactured, "a b lam")];
    let documents = texts.map(|(text, parameters)| pages(text, parameters).latex);
    for document in documents.into_iter().chain([latex::<Staged>(), latex::<Awkward>()]) {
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

#[test]
fn the_manual_and_the_readme_quote_the_real_page() {
    let manual = include_str!("../../docs/generated-code.md").replace('\r', "");
    assert!(manual.contains(Transport::UPDATE));
    let readme = include_str!("../../README.md").split_once("`Name::UPDATE`").unwrap().1;
    let excerpt = readme.split("```").nth(1).unwrap().lines().skip(1);
    for line in excerpt.map(str::trim).filter(|&line| line != "...") {
        assert!(Transport::UPDATE.lines().any(|own| own.trim() == line), "{line}");
    }
}
