//! Schemes that several modules use.

use crate::interpreted::interpreted_scheme;

interpreted_scheme! {
    pub struct Linear1 { a: f64, c: f64, k: f64 }
    unknown u(x);
    order 6;
    u_t + c * u_x = a * u_xx - k * u;
}

interpreted_scheme! {
    pub struct Linear2 { a: f64, b: f64, c: f64, d: f64 }
    unknown u(x, y);
    order 6;
    u_t + c * u_x + d * u_y = a * u_xx + b * u_yy;
}

interpreted_scheme! {
    pub struct Heat3;
    unknown u(x, y, z);
    order 6;
    u_t = u_xx + u_yy + u_zz;
}

pub const HEAT1: Linear1 = Linear1 { a: 1.0, c: 0.0, k: 0.0 };
pub const HEAT2: Linear2 = Linear2 { a: 1.0, b: 1.0, c: 0.0, d: 0.0 };

// Nonlinear flux and reaction, with a solution of period 2*pi.

interpreted_scheme! {
    pub struct Full1 { a: f64 }
    unknown u(x);
    order 6;
    u_t + (u^3 / 3)_x = a * u_xx + u * (1 - u);
    manufactured u = 0.5 + 0.3 * sin(x - t);
}

interpreted_scheme! {
    pub struct Full2 { a: f64 }
    unknown u(x, y);
    order 6;
    u_t + (u^2 / 2)_x + (0.5 * u)_y = a * (u_xx + u_yy) - u^2;
    manufactured u = 0.5 + 0.3 * sin(x - y - t);
}

interpreted_scheme! {
    pub struct Full3 { a: f64 }
    unknown u(x, y, z);
    order 6;
    u_t + (u^2 / 2)_z = a * (u_xx + u_yy + u_zz) - u^2;
    manufactured u = 0.5 + 0.3 * sin(x - y + z - t);
}

interpreted_scheme! {
    pub struct Brusselator { Du: f64, Dv: f64 }
    unknown u(x, y), v(x, y);
    order 6;
    u_t = Du * (u_xx + u_yy) + u^2 * v - 2 * u;
    v_t = Dv * (v_xx + v_yy) - u^2 * v + u;
    exact u = exp(-x - y - t / 2);
    exact v = exp(x + y + t / 2);
}

interpreted_scheme! {
    /// Everything that the stages tell apart: position, time, and both at once.
    pub struct Varying;
    unknown u(x, y);
    u_t = ((1 + 0.5 * sin(x + y)) * u_x)_x + (1 + 0.5 * cos(t)) * u_yy + 0.4 * u_xy + cos(y) * u_x;
    manufactured u = sin(x) * cos(y) * exp(-t);
}

interpreted_scheme! {
    #[derive(PartialEq)]
    pub struct Wave { a: f64, c: f64, r: f64, k: f64, w: f64 }
    unknown u(x);
    u_t + (c * u^2 / 2)_x = (a * (1 + u^2) * u_x)_x + r * u * (1 - u);
    manufactured u = 0.5 + 0.4 * sin(k * x - w * t) * exp(-x / 2);
}
