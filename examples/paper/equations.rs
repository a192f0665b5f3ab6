//! The equations of the paper's examples.

#![allow(dead_code, reason = "the tables and the figures each use some of these")]

use crate::corrected_scheme;

corrected_scheme! {
    /// Example 1.
    pub struct Diffusion { a: f64, b: f64 }
    unknown u(x, y);
    u_t = a * u_xx + b * u_yy;
    manufactured u = exp((x + y) / 2 - t);
}

corrected_scheme! {
    /// Example 2.
    pub struct Convection { a: f64, b: f64, c: f64, d: f64 }
    unknown u(x, y);
    u_t = a * u_xx + b * u_yy + c * u_x + d * u_y;
    manufactured u = exp(x + y - t);
}

corrected_scheme! {
    /// Example 3.
    pub struct VariableConvection { a: f64, b: f64 }
    unknown u(x, y);
    u_t = a * u_xx + b * u_yy + sin(x + y) * u_x + cos(x + y) * u_y;
}

corrected_scheme! {
    /// Example 4 I.
    pub struct Fisher;
    unknown u(x, y);
    u_t = u_xx + u_yy + u * (1 - u);
    exact u = (1 + exp(-5 * t / 6 + sqrt(3) * (x + y) / 6))^-2;
}

corrected_scheme! {
    /// Example 4 II.
    pub struct ChafeeInfante;
    unknown u(x, y);
    u_t = u_xx + u_yy + u * (1 - u^2);
    exact u = (tanh((x + y + 3 * t) / 4) + 1) / 2;
}

corrected_scheme! {
    /// Example 5.
    pub struct Burgers { mu: f64 }
    unknown u(x, y);
    u_t + (u^2 / 2)_x + (u^2 / 2)_y = mu * (u_xx + u_yy);
    decay = exp(-2 * mu * pi^2 * t);
    exact u = 2 * mu * pi * sin(pi * (x + y)) * decay / (2 + cos(pi * (x + y)) * decay);
}

corrected_scheme! {
    /// Example 6 I.
    pub struct CubicFlux { epsilon: f64 }
    unknown u(x, y);
    u_t + (u + u^2)_x + ((u - 0.25)^3)_y = epsilon * (u_xx + u_yy);
}

corrected_scheme! {
    /// Example 6 II: two-phase flow, with gravity along x.
    pub struct BuckleyLeverett { epsilon: f64 }
    unknown u(x, y);
    g(u) = u^2 / (u^2 + (1 - u)^2);
    f(u) = g(u) * (1 - 5 * (1 - u)^2);
    u_t + f(u)_x + g(u)_y = epsilon * (u_xx + u_yy);
}

corrected_scheme! {
    /// Example 7.
    pub struct Diffusion3d { a: f64, b: f64, c: f64 }
    unknown u(x, y, z);
    u_t = a * u_xx + b * u_yy + c * u_zz;
    manufactured u = exp((x + y + z) / 2 - t);
}
