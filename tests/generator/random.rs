//! Seeded random equations, as text.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

pub struct Dice(TestRng);

/// Each is defined for every real value of its operands `A`, `B` and `C`.
const SMOOTH: [&str; 22] = [
    "(A + B)",
    "(A - 0.3*B)",
    "(A*B)",
    "(2*A*B/3 - 1)",
    "(-A^2)",
    "((1 - A)^3)",
    "(A/(1 + B^2))",
    "(A/(2 + sin(B))^2)",
    "exp(-A^2)",
    "ln(2 + A^2)",
    "sqrt(1 + A^2)",
    "((1 + A^2)^(-2/3))",
    "((1 + A^2)^b)",
    "(2^sin(A))",
    "sin(pi*A/4)",
    "cos(A)",
    "tan(tanh(A))",
    "(asin(sin(A)/2) + acos(cos(B)/3))",
    "atan(A)",
    "(sinh(sin(A))/cosh(cos(B)) + sech(C))",
    "(erf(A) - erfc(B)/2)",
    "atan2(A, 2 + B^2)",
];
/// The odd numbers keep equal operands off the kinks.
const KINKED: [&str; 8] = [
    "abs(A - 0.913)",
    "min(A, 0.97*B + 0.0123)",
    "max(A, 1.013)",
    "if(A < 0.97*B + 0.0123, C, 1/3)",
    "if(A >= 0.913 and not (B > 1.113 or C <= 0.713), A, 2)",
    "(step(A - 0.913)*B + sign(C - 1.013))",
    "mod(A, 0.713)",
    "(floor(A + 0.513)*B)",
];

impl Dice {
    pub fn new(seed: u8) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    pub fn pick<'a>(&mut self, choices: &'a [impl AsRef<str>]) -> &'a str {
        choices[self.below(choices.len())].as_ref()
    }

    /// It may use the parameter `b` besides the `leaves`.
    pub fn formula(&mut self, leaves: &[impl AsRef<str>], depth: usize) -> String {
        if depth == 0 {
            return self.pick(leaves).into();
        }
        let form = if self.below(5) == 0 { self.pick(&KINKED) } else { self.pick(&SMOOTH) };
        let letter = |letter: char| match letter {
            'A' => self.formula(leaves, depth - 1),
            'B' | 'C' => self.formula(leaves, (depth - 1) / 2),
            _ => letter.into(),
        };
        form.chars().map(letter).collect()
    }

    /// In the parameters `a` and `b`. With `is_compact` it fits the compact method, and else not.
    pub fn equations(&mut self, axes: &[&str], fields: usize, is_compact: bool) -> String {
        let unknowns = &["u", "v", "w"][..fields];
        let declared: Vec<String> =
            unknowns.iter().map(|own| format!("{own}({})", axes.join(", "))).collect();
        let mut text = format!("unknown {};\n", declared.join(", "));
        if !is_compact && axes.len() < 3 && self.below(3) == 0 {
            let kinds = &["cylindrical", "spherical"][..3 - axes.len()];
            text += &format!("geometry {};\n", self.pick(kinds));
        }
        let places = [axes, &["t"]].concat();
        let everything = [unknowns, unknowns, &places].concat();
        text += &format!("f(s) = {} + s^3/3;\n", self.formula(&["s", "s", "a"], 1));
        text += &format!("g(p, q) = {};\n", self.formula(&["p", "q", "f(p)", "f_s(q)"], 1));
        text += &format!("h(s) = s*{};\n", self.formula(&[&places[..], &["s"]].concat(), 1));
        text += "k(s) = b*s^2 + sin(s); k_s(s) = cos(s) + 2*s*b;\n";
        text += &format!("well = {};\n", self.formula(&places, 2));
        text += &format!("mix = {};\n", self.formula(&everything, 1));
        text += "speed = a/(1 + b); n = 3;\n";
        for u in unknowns {
            let (x, y, v) = (self.pick(axes), self.pick(axes), self.pick(unknowns));
            let terms = [
                format!("f({u})_{x}"),
                format!("(k({v})/2)_{y}"),
                format!("h({u})_{x}"),
                format!("g({u}, {v})"),
                format!("g({v}, {x}/2)*{u}_{y}"),
                format!("speed*{v}_{x}"),
                format!("well*{u}^n"),
                format!("f({u}_{x}/3)"),
                "mix".into(),
                format!("mix_{y}"),
                self.formula(&everything, 2),
            ];
            let variable = [
                format!("div((2 + k({u}))*grad({u}))"),
                format!("(2 + sin(well))*laplacian({u})"),
                format!("laplacian({u})/(2 + {v}^2) + {v}_{x}{y}/4"),
                format!("laplacian({u}) + ({u}*{v}_{x})_{x}"),
            ];
            let mut right = match is_compact {
                true => format!("a*laplacian({u}) + b/2*{u}_{x}{x}"),
                false => self.pick(&variable).into(),
            };
            for _ in 0..=self.below(if fields * axes.len() > 3 { 2 } else { 4 }) {
                right += &format!(" {} {}", self.pick(&["+", "-"]), self.pick(&terms));
            }
            let stores = [format!("{u}_t"), format!("(1 + b)*{u}_t"), format!("k({u})_t")];
            let left = self.pick(&stores[..if is_compact || axes.len() > 1 { 2 } else { 3 }]);
            text += &format!("{left} = {right};\n");
        }
        if fields * axes.len() < 3 && self.below(4) == 0 {
            for u in unknowns {
                let wave = format!("sin({} - t)*{}", self.pick(axes), self.pick(axes));
                text += &format!("manufactured {u} = 1 + {wave}/4;\n");
            }
        }
        text
    }
}
