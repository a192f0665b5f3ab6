//! The vectorised built-in functions against the standard library, on every vector level.

use super::Stepper;
use crate::corrected_scheme;
use crate::grid::Grid;
use crate::method::Method;
use crate::simd::VectorLevel;

corrected_scheme! {
    /// From zeros, a forward Euler step of length one leaves each function's value.
    struct Table { power: f64 }
    unknown w(x), a(x), b(x), c(x), d(x), e(x), f(x), g(x), h(x), i(x), j(x), k(x), l(x), m(x), n(x), o(x);
    methods classical;
    w_t = 0;
    a_t = exp(w);
    b_t = ln(w);
    c_t = sin(w);
    d_t = cos(w);
    e_t = tan(w);
    f_t = sinh(w);
    g_t = cosh(w);
    h_t = tanh(w);
    i_t = sech(w);
    j_t = atan(w);
    k_t = asin(w);
    l_t = acos(w);
    m_t = erf(w);
    n_t = w^power;
    o_t = erfc(w);
}

#[test]
fn functions_are_within_their_stated_accuracy() {
    let special = [
        0.0,
        1.0,
        -1.0,
        709.7,
        710.4,
        -708.0,
        -800.0,
        1e9,
        -3e15,
        1e300,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
        std::f64::consts::PI,
        355.0,
    ];
    let spread = (0..60_000).map(|index| {
        ((f64::from(index) * 12.9898 + 0.3).sin() * 43758.5453).fract()
            * [1e-12, 0.01, 1.0, 4.0, 40.0, 750.0, 1e8][index as usize % 7]
    });
    let arguments: Vec<f64> = [0.0].into_iter().chain(special).chain(spread).chain([0.0]).collect();
    let count = arguments.len();
    for (level, power) in
        VectorLevel::available().into_iter().flat_map(|level| [(level, -2.0), (level, 1.7)])
    {
        let functions: [(&str, &dyn Fn(f64) -> f64); 15] = [
            ("exp", &f64::exp),
            ("ln", &f64::ln),
            ("sin", &f64::sin),
            ("cos", &f64::cos),
            ("tan", &f64::tan),
            ("sinh", &f64::sinh),
            ("cosh", &f64::cosh),
            ("tanh", &f64::tanh),
            ("sech", &|w| w.cosh().recip()),
            ("atan", &f64::atan),
            ("asin", &f64::asin),
            ("acos", &f64::acos),
            ("erf", &libm::erf),
            ("power", &|w| w.powf(power)),
            ("erfc", &libm::erfc),
        ];
        let mut old = arguments.clone();
        old.resize(16 * count, 0.0);
        let mut new = old.clone();
        let grid = Grid::new([0.0..=1.0], [count - 1]).unwrap();
        let mut stepper = Stepper::new(Table { power }, grid, Method::Classical).unwrap();
        stepper.vectors = level;
        stepper.step(0.0, 1.0, &old, &mut new).unwrap();
        for ((name, function), values) in functions.iter().zip(new.chunks(count).skip(1)) {
            for (&w, &value) in arguments.iter().zip(values).take(count - 1).skip(1) {
                let expected = function(w);
                let units = if *name == "power" {
                    4.0 + 2.0 * (power * w.abs().ln()).abs().min(800.0)
                } else {
                    4.0
                };
                let is_close = (value - expected).abs()
                    <= units * f64::EPSILON * expected.abs() + 2.0 * f64::MIN_POSITIVE;
                assert!(
                    is_close || value == expected || (value.is_nan() && expected.is_nan()),
                    "{name}({w:e}) = {value:e}, not {expected:e}, on {level}"
                );
            }
        }
    }
}
