//! Cases that bring their own `equations`, as `corrected-scheme` runs them.

use std::fs;

use crate::support::{IN_THE_CASE, PLANE, Workshop};

const BAR: &str = r#"equations = """
unknown u(x);
decay = a*pi^2;   // of the slowest mode
mode(s) = sin(pi*s);
u_t = a*u_xx;
"""
domain.x = [0, 1]
intervals = 20
end_time = "1/decay"
parameters.a = 0.1
fields.u = { exact = "exp(-decay*t)*mode(x)", boundary.all.dirichlet = 0 }
"#;

#[test]
fn every_command_works_and_formulas_see_the_definitions() {
    let shop = Workshop::new(IN_THE_CASE, BAR);
    shop.run("run case.toml --out out").succeeds();
    assert!((shop.npy("out/u.npy")[10] - (-1f64).exp()).abs() < 1e-6);
    assert!(shop.summary("out")["fields"]["u"]["max_error"].as_f64().unwrap() < 1e-6);
    assert!(shop.run("check case.toml").succeeds().stdout.contains("compact"));
    assert!(shop.run("converge case.toml --levels 2").succeeds().stdout.contains("order"));
    assert!(shop.run("explain case.toml").succeeds().stdout.contains("u_tt = "));
    assert!(shop.run("explain case.toml --source").succeeds().stdout.contains("corrected_scheme!"));
    assert!(shop.run("--version").succeeds().stdout.contains(env!("CARGO_PKG_VERSION")));
    shop.run("explain").fails(2, &["name the case file"]);
}

/// The value at the centre is that of SciPy's BDF on 4,000 finite volumes.
#[test]
fn the_tutorial_s_case_needs_no_build() {
    let mut blocks = include_str!("../../docs/tutorial.md").split("```");
    let shop = Workshop::new(IN_THE_CASE, blocks.find_map(|own| own.strip_prefix("toml")).unwrap());
    shop.run("run case.toml --out out").succeeds();
    assert_eq!(shop.summary("out")["warnings"].to_string(), "[]");
    let centre = shop.csv("out/probes.csv").1.pop().unwrap()[1];
    assert!((centre - 201.3908).abs() < 1e-4 * (850.0 - 158.0), "{centre}");
}

#[test]
fn a_run_passes_between_a_compiled_program_and_text_with_the_same_bits() {
    let mut shop = Workshop::new("plane", PLANE);
    shop.run("run case.toml --out whole").succeeds();
    shop.run("run case.toml --out out --set end_time=0.1").succeeds();
    shop.scheme = "plane_from_text";
    assert!(shop.run("run case.toml --out out --resume").succeeds().stderr.contains("resuming"));
    shop.assert_same_results("whole", "out");
}

#[test]
fn a_compiled_program_refuses_other_equations() {
    let with =
        |equation: &str| format!("equations = 'unknown u(x, y); order 6; {equation}'\n{PLANE}");
    Workshop::new("plane", with("u_t + (c*u^2/2)_x = mu*(u_xx + u_yy)"))
        .run("check case.toml")
        .succeeds();
    Workshop::new("plane", with("u_t = mu*(u_xx + u_yy)"))
        .run("check case.toml")
        .fails(2, &["case.toml:1:", "other equations compiled in"]);
}

/// The line of the file that stands above the mark, cut to what is marked.
fn marked(message: &str) -> String {
    let lines: Vec<&str> = message.lines().collect();
    let under = lines.iter().position(|line| line.trim_end().ends_with('^')).expect(message);
    let pairs = lines[under - 1].chars().zip(lines[under].chars());
    pairs.filter(|pair| pair.1 == '^').map(|pair| pair.0).collect()
}

#[test]
fn a_mistake_is_marked_on_its_line_of_the_file() {
    let wrong = BAR.replace("a*u_xx", "a*u_xx + sine(u)");
    for (case, place) in [
        (wrong.clone(), "case.toml:5:"),
        (wrong.replace('\n', "\r\n"), "case.toml:5:"),
        (wrong.replace("\"\"\"", "'''"), "case.toml:5:"),
        (
            format!("# Température, 20 °C\n{}", wrong.replace("u(x);\n", "u(x);\\n\\u0020")),
            "case.toml:5:",
        ),
    ] {
        let outcome = Workshop::new(IN_THE_CASE, case).run("check case.toml");
        let outcome = outcome.fails(2, &[place, "did you mean `sin`?"]);
        assert_eq!(marked(&outcome.stderr), "sine");
    }
    let refused = |case: String, saying: &[&str]| {
        Workshop::new(IN_THE_CASE, case).run("check case.toml").fails(2, saying);
    };
    refused(PLANE.into(), &["`equations` is missing"]);
    refused(format!("{PLANE}equations = 'unknown u(x);'"), &["above any [heading]"]);
    refused(BAR.replace("a*u_xx", "b*u_xx"), &["unknown name `b`", "parameters"]);
    refused(BAR.replace("sin(pi*s)", "{ s.sin() }"), &["case.toml:4:", "Rust"]);
    refused(BAR.replace("a*u_xx", &"u + ".repeat(15_000)), &["at most 20000 tokens"]);
}

/// The files are those whose messages from the macro `tests/generator` pins.
#[test]
fn a_mistake_gets_the_macro_s_message() {
    let mut compared = 0;
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/generator/ui")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().unwrap() != "rs" {
            continue;
        }
        let source = fs::read_to_string(&path).unwrap();
        let after_struct = source.split_once("    struct S { mu: f64 }\n").map(|parts| parts.1);
        let statements = after_struct.and_then(|rest| rest.split("\n}\n").next());
        // A text has no struct and no Rust, so mistakes in those have no counterpart.
        let Some(statements) = statements.filter(|own| !own.contains('{')) else { continue };
        let case = format!("equations = '''\n{statements}'''\nparameters.mu = 1");
        let said = Workshop::new(IN_THE_CASE, case).run("explain case.toml").fails(2, &[]).stderr;
        let expected = fs::read_to_string(path.with_extension("stderr")).unwrap();
        for message in expected.lines().filter_map(|line| line.strip_prefix("error: ")) {
            // Where a parameter is to be added, the remedy differs.
            let shared = message.split("add `").next().filter(|_| message.contains("the struct"));
            assert!(said.contains(shared.unwrap_or(message)), "{path:?}: {message}\n{said}");
        }
        compared += 1;
    }
    assert!(compared >= 40, "{compared}");
}

#[test]
fn a_greek_letter_and_its_name_are_one() {
    let shop = Workshop::new(IN_THE_CASE, BAR);
    shop.run("run case.toml --out plain").succeeds();
    let greek = BAR.replace("pi", "π").replace("u(x)", "rho(x)").replace("fields.u", "fields.rho");
    let greek =
        greek.replace("u_t = a*u_xx", "ρ_t = κ_1*rho_xx; kappa_1 = μ").replace("a*π", "mu*π");
    shop.write("case.toml", greek.replace("parameters.a", "parameters.mu"));
    shop.run("run case.toml --out greek").succeeds();
    assert_eq!(shop.npy("greek/rho.npy"), shop.npy("plain/u.npy"));
    shop.write("case.toml", format!("{BAR}parameters.mu = 1\nparameters.μ = 2"));
    shop.run("check case.toml").fails(2, &["keep one"]);
}

#[test]
fn a_setting_or_a_definition_without_effect_does_not_pass_in_silence() {
    let shop = Workshop::new(IN_THE_CASE, BAR);
    shop.run("check case.toml --set parameters.A=5").fails(2, &["did you mean `a`?"]);
    shop.run("check case.toml --set parameters.b=5 --set parameters.a=1/b").succeeds();
    shop.write("case.toml", BAR.replace("u_t =", "log(s) = ln(s)/ln(10); u_t ="));
    assert!(!shop.run("check case.toml").succeeds().stderr.contains("built-in"));
    let said = shop.run("run case.toml --out out --set end_time=log(2)").succeeds().stderr;
    assert!(said.contains("`log` in a formula of the case is the built-in one"), "{said}");
    assert_eq!(shop.summary("out")["end_time"], 2f64.ln());
}

#[test]
fn other_notations_get_a_remedy_that_keeps_their_meaning() {
    for (written, remedy) in [
        ("log10(u)", "ln(a)/ln(10)"),
        ("1.5D-3", "1.5e-3"),
        ("du/dx", "subscript"),
        ("∇²u", "laplacian(u)"),
        ("u'", "subscript"),
        ("u_{xx}", "no braces"),
        ("|u|", "abs(a)"),
        ("e^u", "exp(a)"),
        ("(sin u)", "sin(x)"),
    ] {
        let case = BAR.replace("a*u_xx", &format!("a*u_xx + {written}"));
        Workshop::new(IN_THE_CASE, case).run("check case.toml").fails(2, &[remedy]);
    }
}

#[test]
fn conditions_combine() {
    let case = r#"equations = "unknown u(x, y); u_t = laplacian(u);"
domain = { x = [-1, 1], y = [-1, 1] }
intervals = 8
end_time = 0
method = "classical"
fields.u.boundary.all.neumann = 0
fields.u.initial = "if(x > 0 and not (y > 0.3 or y < -0.6) or x < -0.9 and y < 0, atan2(y, x), 7)""#;
    let shop = Workshop::new(IN_THE_CASE, case);
    shop.run("run case.toml --out out").succeeds();
    for (node, found) in shop.npy("out/u.npy").into_iter().enumerate() {
        let [x, y] = [node / 9, node % 9].map(|index| index as f64 / 4.0 - 1.0);
        let holds = x > 0.0 && (-0.6..=0.3).contains(&y) || x < -0.9 && y < 0.0;
        assert!(
            (found - if holds { y.atan2(x) } else { 7.0 }).abs() < 1e-15,
            "{found} at {x}, {y}"
        );
    }
    shop.run("check case.toml --set fields.u.initial=if(x>0&&y>0,1,0)").fails(2, &["`and`"]);
}
