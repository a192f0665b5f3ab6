//! The coefficients of ROS34PW2.
//!
//! As published, stage `i` solves `k_i = h*f(y + sum alpha_ij*k_j) + h*J*sum gamma_ij*k_j`. Here
//! the unknowns are the increments `U_i = sum gamma_ij*k_j`, so that no product with `J` is needed:
//! `(1/(h*gamma) - J)*U_i = f(y + sum values_ij*U_j) - sum slopes_ij*U_j/h + trends_i*h*f_t`.

pub const STAGES: usize = 4;
pub const GAMMA: f64 = 0.435_866_521_508_459;

type PerStage = [f64; STAGES];

const ALPHAS: [PerStage; STAGES] = [
    [0.0; 4],
    [0.871_733_043_016_918, 0.0, 0.0, 0.0],
    [0.844_570_600_153_694_2, -0.112_990_642_364_841_85, 0.0, 0.0],
    [0.0, 0.0, 1.0, 0.0],
];
const GAMMAS: [PerStage; STAGES] = [
    [GAMMA, 0.0, 0.0, 0.0],
    [-0.871_733_043_016_918, GAMMA, 0.0, 0.0],
    [-0.903_380_570_130_440_8, 0.054_180_672_388_095_326, GAMMA, 0.0],
    [0.242_123_807_060_953_46, -1.223_250_583_904_514_7, 0.545_260_255_335_102_1, GAMMA],
];
const WEIGHTS: PerStage =
    [0.242_123_807_060_953_46, -1.223_250_583_904_514_7, 1.545_260_255_335_102, GAMMA];
const EMBEDDED_WEIGHTS: PerStage =
    [0.378_109_031_458_193_7, -0.096_042_292_212_423_18, 0.5, GAMMA / 2.0];

/// The share of the step at which each stage reads its data.
pub const STAGE_TIMES: PerStage = [0.0, sum(ALPHAS[1]), sum(ALPHAS[2]), 1.0];

/// All weights but the trends are those of the increments.
pub struct StageWeights {
    pub values: [PerStage; STAGES],
    /// Each `k_i`. The last is the integrator's own forecast of the rates of its result, times the
    /// step.
    pub slopes: [PerStage; STAGES],
    pub trends: PerStage,
    pub result: PerStage,
    pub error: PerStage,
}

pub const STAGE_WEIGHTS: StageWeights = {
    let (result, embedded) = (of_increments(WEIGHTS), of_increments(EMBEDDED_WEIGHTS));
    let mut integrator = StageWeights {
        values: ALPHAS,
        slopes: [[0.0; STAGES]; STAGES],
        trends: [0.0; STAGES],
        result,
        error: result,
    };
    let mut stage = 0;
    while stage < STAGES {
        integrator.values[stage] = of_increments(ALPHAS[stage]);
        integrator.slopes[stage][stage] = 1.0;
        integrator.slopes[stage] = of_increments(integrator.slopes[stage]);
        integrator.trends[stage] = sum(GAMMAS[stage]);
        integrator.error[stage] -= embedded[stage];
        stage += 1;
    }
    integrator
};

const fn sum([a, b, c, d]: PerStage) -> f64 {
    a + b + c + d
}

/// Turns weights of the `k_j` into weights of the `U_j`, by back substitution.
const fn of_increments(mut weights: PerStage) -> PerStage {
    let mut stage = STAGES;
    while stage > 0 {
        stage -= 1;
        weights[stage] /= GAMMA;
        let mut earlier = 0;
        while earlier < stage {
            weights[earlier] -= weights[stage] * GAMMAS[stage][earlier];
            earlier += 1;
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The result and the error estimate of one step from `y = 1` at `t = 0`.
    fn stepped(h: f64, rate: impl Fn(f64, f64) -> f64, jacobian: f64, trend: f64) -> [f64; 2] {
        let mut increments = [0.0; STAGES];
        let dot = |weights: PerStage, increments: PerStage| {
            sum(std::array::from_fn(|j| weights[j] * increments[j]))
        };
        for i in 0..STAGES {
            let right = rate(1.0 + dot(STAGE_WEIGHTS.values[i], increments), STAGE_TIMES[i] * h)
                - dot(STAGE_WEIGHTS.slopes[i], increments) / h
                + STAGE_WEIGHTS.trends[i] * h * trend;
            increments[i] = right / (1.0 / (h * GAMMA) - jacobian);
        }
        [1.0 + dot(STAGE_WEIGHTS.result, increments), dot(STAGE_WEIGHTS.error, increments)]
    }

    #[test]
    fn it_has_order_three_whatever_stands_for_the_jacobian() {
        for (jacobian, trend) in [(2.0, 2.0), (-1.5, 0.0)] {
            // `y = 1/(1 - t - t^2)`
            let errors = |h: f64| {
                let [value, estimate] = stepped(h, |y, t| y * y * (1.0 + 2.0 * t), jacobian, trend);
                [value - 1.0 / (1.0 - h - h * h), estimate]
            };
            let [value, estimate] =
                [0, 1].map(|index| (errors(2e-3)[index] / errors(1e-3)[index]).log2());
            assert!(
                (value - 4.0).abs() < 0.1 && (estimate - 3.0).abs() < 0.1,
                "{value}, {estimate}"
            );
        }
    }

    #[test]
    fn it_damps_a_stiff_mode_fully() {
        assert!(stepped(1.0, |y, _| -1e12 * y, -1e12, 0.0)[0].abs() < 1e-10);
    }
}
