//! `UPDATE` is the truth: compiled by itself, it gives what the kernels give.

use std::process::Command;

use scheme_runtime::{Boundary, Equations, Given, Grid, Method, Point, Scheme, Solver, Stepper};

use crate::random::Dice;
use crate::{Staged, Transport};

/// Along each axis. The node in the middle is compared.
const NODES: usize = 5;
const START: f64 = 0.7;
const TIME: f64 = 0.4;
const STEP: f64 = 0.03;

/// One page, what to call it with, and what the kernel has made of that.
struct Trial {
    page: String,
    /// Rust for each input that the page may have.
    inputs: Vec<(String, String)>,
    expected: Vec<f64>,
}

/// The names in an equation, and the values of its parameters.
struct Setting<'a> {
    unknowns: &'a [&'a str],
    axes: &'a [&'a str],
    parameters: &'a [(&'a str, f64)],
}

impl Setting<'_> {
    /// `old` has all the nodes of one unknown after another.
    fn inputs(&self, spacings: &[f64], old: &[f64]) -> Vec<(String, String)> {
        let number = |name: &str, value: f64| (name.to_owned(), format!("{value:?}"));
        let mut inputs: Vec<_> = self.parameters.iter().map(|own| number(own.0, own.1)).collect();
        inputs.extend([number("tau", STEP), number("t", TIME)]);
        for (axis, &spacing) in self.axes.iter().zip(spacings) {
            inputs.push(number(&format!("h_{axis}"), spacing));
            inputs.push(number(axis, START + 2.0 * spacing));
        }
        let indices = &["i", "j", "k"][..self.axes.len()];
        let place = indices.iter().fold("0".into(), |all, own| format!("({all}) * 5 + {own} + 2"));
        for (unknown, values) in
            self.unknowns.iter().zip(old.chunks(old.len() / self.unknowns.len()))
        {
            let closure = format!("|{}| {values:?}[({place}) as usize]", indices.join(", "));
            inputs.push((format!("{unknown}_at"), closure));
        }
        // The C library has them.
        inputs.extend(["erf", "erfc"].map(|name| (name.into(), format!("|s| {name}(s)"))));
        inputs
    }

    /// The values are rough, so that every term of the update counts.
    fn trial<const D: usize, S>(&self, scheme: S, page: String, dice: &mut Dice) -> Trial
    where
        S: Scheme<Point = [f64; D]>,
    {
        // Square cells have kernels of their own.
        let is_square = dice.below(2) == 0;
        let spacings = [0; D].map(|_| if is_square { 0.375 } else { dice.between(0.3, 0.5) });
        let grid = Grid::new(spacings.map(|own| START..=START + 4.0 * own), [NODES - 1; D]);
        let method =
            if page.starts_with("// The compact") { Method::Compact } else { Method::Wide };
        let mut stepper = Stepper::new(scheme, grid.unwrap(), method)
            .unwrap_or_else(|why| panic!("{why}\n{page}"));
        let count = NODES.pow(D as u32);
        let old: Vec<f64> =
            (0..count * self.unknowns.len()).map(|_| dice.between(0.7, 1.3)).collect();
        let mut new = old.clone();
        stepper.step(TIME, STEP, &old, &mut new).unwrap();
        let expected = new.chunks(count).map(|own| own[count / 2]).collect();
        Trial { page, inputs: self.inputs(&spacings, &old), expected }
    }

    fn trial_of_text(&self, text: &str, dice: &mut Dice) -> Trial {
        fn on<const D: usize>(setting: &Setting<'_>, text: &str, dice: &mut Dice) -> Trial
        where
            [f64; D]: Point,
        {
            let equations = Equations::<D>::new(text, setting.parameters);
            let equations = equations.unwrap_or_else(|why| panic!("{why}\n{text}"));
            setting.trial(equations.clone(), equations.update(), dice)
        }
        [on::<1>, on::<2>, on::<3>][self.axes.len() - 1](self, text, dice)
    }
}

impl Trial {
    fn with(mut self, inputs: &[(&str, &str)]) -> Self {
        self.inputs.splice(..0, inputs.iter().map(|own| (own.0.into(), own.1.into())));
        self
    }

    /// Reads the inputs off the signature. A name that gives way to the user's ends in `_`.
    fn call(&self) -> String {
        let signature = self.page.split_once("pub fn update(\n").expect(&self.page).1;
        let lines = signature.lines().take_while(|line| !line.starts_with(')'));
        let argument = |line: &str| {
            let name = line.trim().split_once(':').unwrap().0.trim_start_matches("r#");
            let own = self.inputs.iter().find(|input| input.0 == name);
            let own = own.or(self.inputs.iter().rfind(|own| own.0 == name.trim_end_matches('_')));
            own.unwrap_or_else(|| panic!("no value for {name} in\n{}", self.page)).1.clone()
        };
        format!("update({})", lines.map(argument).collect::<Vec<String>>().join(", "))
    }
}

/// Compiles all the pages in one program, with no crate and no warning, and compares its output.
fn assert_pages_agree(trials: &[Trial], tolerance: f64) {
    let mut program = String::from(
        "#![deny(warnings)]
         #![allow(uncommon_codepoints, mixed_script_confusables, confusable_idents)]
         #[allow(dead_code)]
         unsafe extern \"C\" { safe fn erf(s: f64) -> f64; safe fn erfc(s: f64) -> f64; }\n",
    );
    let mut calls = String::new();
    for (index, trial) in trials.iter().enumerate() {
        program += &format!("mod page{index} {{\n{}}}\n", trial.page);
        calls += &format!("println!(\"{{:?}}\", page{index}::{});\n", trial.call());
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("pages.rs"), format!("{program}fn main() {{\n{calls}}}"))
        .unwrap();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc
        .args(["--edition=2024", "--out-dir"])
        .arg(folder.path())
        .arg(folder.path().join("pages.rs"));
    let built = rustc.output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));

    let output = Command::new(folder.path().join("pages")).output().unwrap();
    let output = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.lines().count(), trials.len());
    let mut worst: f64 = 0.0;
    for (Trial { page, expected, .. }, line) in trials.iter().zip(output.lines()) {
        let values = line.trim_matches(['[', ']']).split(", ").map(|own| own.parse().unwrap());
        let values: Vec<f64> = values.collect();
        assert_eq!(values.len(), expected.len());
        for (value, expected) in values.iter().zip(expected) {
            // The old values are about one.
            let error = (value - expected).abs() / expected.abs().max(1.0);
            assert!(error <= tolerance, "{value}, where the kernel has {expected}:\n{page}");
            worst = worst.max(error);
        }
    }
    println!("{} pages differ from their kernels by at most {worst:.1e}", trials.len());
}

#[test]
fn the_page_of_a_random_equation_gives_what_its_kernel_gives() {
    let count = proptest::test_runner::Config::default().cases as usize / 4;
    let mut dice = Dice::new(22);
    let trials = (0..count).map(|index| {
        let (axes, is_compact) = (&["x", "y", "z"][..1 + index % 3], index % 2 == 0);
        let fields = [1, 2, 1, 3, 1][index % 5].min(if is_compact { 3 } else { 5 - axes.len() });
        let method = if is_compact { "compact" } else { "wide" };
        let mut text = dice.equations(axes, fields, is_compact);
        // The other methods take time, so only the smallest equations have them.
        if fields * axes.len() > 1 {
            text += &format!("methods {method};");
        }
        let parameters = &[("a", dice.between(0.5, 1.0)), ("b", dice.between(0.5, 1.5))];
        let setting = Setting { unknowns: &["u", "v", "w"][..fields], axes, parameters };
        let trial = setting.trial_of_text(&text, &mut dice);
        assert!(trial.page.starts_with(&format!("// The {method} update")), "{}", trial.page);
        trial
    });
    assert_pages_agree(&trials.collect::<Vec<Trial>>(), 1e-13);
}

#[test]
fn compiled_kernels_and_functions_in_rust_agree_with_their_pages() {
    let (dice, parameters) = (&mut Dice::new(1), &[("a", 0.7), ("b", 0.4), ("lam", 2.0)]);
    let transport = Setting { unknowns: &["u"], axes: &["x", "y"], parameters };
    let staged = Setting { unknowns: &["u", "v"], axes: &["x"], parameters: &[] };
    let trials = [
        transport.trial(Transport { a: 0.7, b: 0.4, lam: 2.0 }, Transport::UPDATE.into(), dice),
        staged.trial(Staged { k: 3.0 }, Staged::UPDATE.into(), dice).with(&[
            ("rate", "|v| 3.0 * v.cbrt()"),
            ("rate_v", "|v| v.powf(-2.0 / 3.0)"),
            ("rate_vv", "|v| -2.0 / 3.0 * v.powf(-5.0 / 3.0)"),
        ]),
    ];
    assert_pages_agree(&trials, 1e-14);
}

#[test]
fn any_name_and_any_kind_of_definition_gives_a_page_that_compiles() {
    let dice = &mut Dice::new(2);
    let mut trial = |unknown: &str, axis: &str, parameters: &str, rest: &str| {
        let names = parameters.split_whitespace().zip(1..);
        let parameters: Vec<_> =
            names.map(|(name, place)| (name, 0.3 * f64::from(place))).collect();
        let setting = Setting { unknowns: &[unknown], axes: &[axis], parameters: &parameters };
        setting.trial_of_text(&format!("unknown {unknown}({axis}); {rest}"), dice)
    };
    let trials = [
        // Keywords, and what the prelude has.
        trial(
            "in",
            "x",
            "fn gen self Some f64 std",
            "match(loop) = fn*loop^3 + gen;
            in_t = self*in_xx + Some*match(in)_x + f64*step(in - 1)*sin(pi*std*x);",
        ),
        // The page's own names.
        trial(
            "u",
            "x",
            "tau h_x u_at u_euler w1 pi update",
            "sign(s) = s^3; u_t_defect = u^2;
            u_t = tau*u*u_xx + h_x*sign(u) + u_at*abs(u - 1) + u_euler*u_t_defect + w1*pi*update;",
        ),
        trial(
            "i",
            "k",
            "j source",
            "i_t = j*i*i_kk + source; exact = k^2; manufactured i = exact*t;",
        ),
        // Letters beyond ASCII, of which Rust takes the last two for one.
        trial(
            "θ",
            "ξ",
            "скорость \u{3a9} \u{2126}",
            "φ(θ) = θ^3;
            θ_t = скорость*θ_ξξ + \u{3a9}*φ(θ)_ξ + \u{2126}*θ;",
        )
        .with(&[("_2126", "0.8999999999999999")]),
        // Arguments that hide what their function reads in another way.
        trial(
            "u",
            "x",
            "a",
            "L(w) = a*w_xx; c = x^2; g(s) = s^3; f(a, x) = a*x*c; h(g_s) = g(g_s)^2;
            m(a) = a*L(x^3); u_t = L(u) + f(u, 2) + h(u)_x + m(u);",
        ),
        // Derivatives by way of their function, of each other, and of themselves.
        trial("u", "x", "", "f(u) = exp(2*u); f_u(u) = 2*f(u); u_t = u_xx + f(u)_x/9;"),
        trial("u", "x", "", "f(u) = exp(u); f_u(u) = f_uu(u); u_t = u_xx + f(u)_x;"),
        trial(
            "u",
            "x",
            "",
            "f(u) = u^4; g(u) = u^4; f_u(u) = g_u(u); g_u(u) = f_u(u);
            u_t = u_xx + f(u)_x - g(u);",
        ),
        // Functions that must be written out to show what they are.
        trial("u", "x", "", "twice(s) = 2*s; D(u) = 3; twice(u_t) = div(twice(D(u)*grad(u)));"),
        trial(
            "u",
            "x",
            "",
            "one = 1; slope = u_x^2; u_t = u_xx + one^u*sin(one) + sqrt(1 + slope);",
        ),
        trial(
            "u",
            "r",
            "",
            "geometry spherical; V = 1/r^2; g(u) = 1 + u^2;
            u_t = laplacian(u) + V*u_r + u/r^2/g(u);",
        ),
        // Sums of one term, or of none.
        trial("u", "x", "", "u_t = if(u > 0.9, u^2, 2);"),
        trial("u", "x", "", "u_t = if(u_x > 0, u_xx, 2*u_xx);"),
        trial("u", "x", "", "u_t = 1/3;"),
        trial("u", "x", "", "u_t = 0;"),
    ];
    assert_pages_agree(&trials, 1e-13);
}

/// Only a solver takes given data. It differences closures, which is exact for these but for
/// round-off that the small distances magnify.
#[test]
fn given_data_and_their_derivatives_are_inputs_of_the_page() {
    let text = "unknown u(x); given D(x), q(t), k(u); u_t = (D*u_x)_x/50 + q*k(u);";
    let equations = Equations::<1>::new(text, &[]).unwrap();
    let start = |x: f64| 1.0 + (2.0 * x).sin() / 4.0;
    let grid = Grid::new([START - 2.0..=START + 3.0], [20]).unwrap();
    let mut solver = Solver::builder(equations.clone(), grid)
        .given("D", Given::function(|[x]| 1.0 + x * x))
        .given("q", Given::function(|[t]| 2.0 - t))
        .given("k", Given::function(|[u]| u * u))
        .initial(|[x]| start(x))
        .boundary(Boundary::neumann(0.0))
        .method(Method::Wide)
        .start_time(TIME)
        .step(STEP)
        .build()
        .unwrap();
    solver.advance_to(TIME + STEP).unwrap();
    assert_eq!(solver.steps(), 1);

    let old = [0.0, 0.25, 0.5, 0.75, 1.0].map(|away| start(START + away));
    let inputs = Setting { unknowns: &["u"], axes: &["x"], parameters: &[] }.inputs(&[0.25], &old);
    let trial = Trial { page: equations.update(), inputs, expected: vec![solver.field()[10]] };
    let of_position = [("D", "2.44"), ("D_x", "2.4"), ("D_xx", "2.0"), ("D_xxx", "0.0")];
    let rest = [("q", "1.6"), ("q_t", "-1.0"), ("k", "|u| u * u"), ("k_u", "|u| 2.0 * u")];
    assert_pages_agree(&[trial.with(&of_position).with(&rest).with(&[("k_uu", "|_| 2.0")])], 1e-11);
}
