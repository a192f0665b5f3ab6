//! The build script of the tests. It draws the random equations of `main.rs`, since the macro must
//! see them before the tests are compiled. `RANDOM_SCHEMES` gives their count, and `RANDOM_SEED` the
//! seed.

use std::path::Path;

/// `X` and `Y` stand for any two axes, which may be the same, and `V` for any unknown.
#[rustfmt::skip]
const FACTORS: [&str; 36] = [
    "u", "V", "u^2", "(1 - V)", "a", "b^2", "3/7", "X", "sin(X + t)", "cos(t)", "exp(X - Y - t)",
    "exp(-1/u)", "1/(1 + V^2)", "sqrt(u)", "(1 + X*Y)", "tanh(u - 1)", "V^1.5", "u^a", "2^V",
    "ln(1 + u)", "erf(V)", "erfc(X)", "atan(u*X)", "atan2(u, 1 + X)", "sech(V)", "abs(V - 0.5)",
    "max(u, 0.5)", "min(V, X)", "(1 + step(X - 0.41))", "if(u < 0.5 and not X > 0.7, 1, 2)",
    "(1 + mod(t + X, 0.3))", "D", "q", "k(u)", "10^(-t)", "tan(V/2)",
];

#[rustfmt::skip]
const TERMS: [&str; 12] = [
    "F", "F*G", "F*G", "F*u_X", "F*V_X", "(F*u)_X", "(u^2/2)_X", "(a*V^3)_X", "(F*u_X)_X/4",
    "u_XY/5", "F*u_X*V_Y", "dot(grad(u), grad(V))/9",
];

/// SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % count as u64) as usize
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }

    fn statements(&mut self, axes: &[&str]) -> String {
        let unknowns = &["u", "v"][..1 + usize::from(self.below(3) == 0)];
        let point = axes.join(", ");
        let declared: Vec<String> =
            unknowns.iter().map(|name| format!("{name}({point})")).collect();
        let mut text = format!("unknown {}; given D({point}), q(t), k(u);", declared.join(", "));
        if axes.len() * unknowns.len() == 1 && self.below(2) == 0 {
            text += " order 6;";
        }
        for name in unknowns {
            text += &format!(" {name}_t = b*laplacian({name})");
            for _ in 0..=self.below(2) {
                let mut term = self.pick(&TERMS).to_owned();
                let blanks: [(&str, &[&str]); 5] =
                    [("F", &FACTORS), ("G", &FACTORS), ("V", unknowns), ("X", axes), ("Y", axes)];
                for (blank, choices) in blanks {
                    term = term.replace(blank, self.pick(choices));
                }
                text += &format!(" + {term}");
            }
            text += ";";
        }
        text
    }
}

fn setting(name: &str, default: u64) -> u64 {
    println!("cargo::rerun-if-env-changed={name}");
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

fn main() {
    let mut random = Random(setting("RANDOM_SEED", 7));
    let tests = (0..setting("RANDOM_SCHEMES", 3) as usize).map(|index| {
        let statements = random.statements(&["x", "y", "z"][..1 + index % 3]);
        format!("same_bits!(random_{index}: {statements});\n")
    });
    let folder = std::env::var("OUT_DIR").expect("Cargo sets it");
    std::fs::write(Path::new(&folder).join("random.rs"), tests.collect::<String>())
        .expect("the folder is writable");
}
