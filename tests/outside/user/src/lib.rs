//! A user's crate, under the strictest lints and with the dependency renamed.

#![deny(warnings, missing_docs, clippy::pedantic)]
#![forbid(unsafe_code)]

pde::corrected_scheme! {
    /// A population with an Allee effect, which drifts more slowly where it is crowded.
    pub struct Allee {
        /// The diffusivity.
        D: f64,
        threshold: f64,
    }

    unknown n(x, y);
    order 6;

    drift(n) = n * exp(-n);
    harvest(s) = { 0.1 * s };
    harvest_s(s) = 0.1;

    n_t + drift(n)_x = D * (n_xx + n_yy) + n * (1 - n) * (n - threshold) - harvest(n);
    manufactured n = 0.5 + exp(x - y - t) / (3 * pi);
}
