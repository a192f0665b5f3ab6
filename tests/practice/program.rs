//! The equations of `cases.toml`, as one program; the variable `SCHEME` picks which.

use std::process::ExitCode;

macro_rules! programs {
    ($($name:ident ($($parameter:ident),*) { $($statement:tt)* })*) => {
        $(mod $name {
            scheme_runtime::corrected_scheme! {
                pub struct Equation { $($parameter: f64),* }
                $($statement)*
            }
        })*

        fn main() -> ExitCode {
            match std::env::var("SCHEME").as_deref() {
                $(Ok(stringify!($name)) => scheme_runtime::cli::run::<$name::Equation>(),)*
                other => panic!("no scheme is called {other:?}"),
            }
        }
    };
}

programs! {
    damped_waves() {
        unknown u(x), v(x);
        u_t = 0.1*u_xx - v_xx;
        v_t = 0.1*v_xx + u_xx;
    }
    growing_diffusivity() {
        unknown u(x);
        u_t = (0.001 + t)*u_xx;
    }
    pulse_in_a_source() {
        unknown u(x);
        u_t = 0.001*u_xx + exp(-((t - 0.5)/0.002)^2)/(0.002*sqrt(pi));
    }
    pulse_at_a_wall() {
        unknown T(x);
        1.6e6*T_t = 1.4*T_xx;
    }
    moving_torch() {
        unknown T(x, y);
        7850*490*T_t = 14*(T_xx + T_yy) + 1.5e11*exp(-((x - 0.01 - 0.5*t)^2 + (y - 0.025)^2)/0.002^2);
    }
    volume_filling() {
        unknown u(x), v(x);
        u_t = ((1 - u - v)*u_x)_x;
        v_t = ((1 - u - v)*v_x)_x;
    }
    drift_against_robin_walls() {
        unknown f(x);
        f_t = (0.1*f)_x + 0.005*f_xx;
    }
    two_layers() {
        unknown T(x);
        H = step(x - 0.01);
        (2e6 + 2e6*H)*T_t = ((1 + 19*H)*T_x)_x;
    }
    two_layers_between_nodes() {
        unknown T(x);
        H = (1 + tanh((x - 0.01)/1e-6))/2;
        (2e6 + 2e6*H)*T_t = ((1 + 19*H)*T_x)_x;
    }
    freezing() {
        unknown T(x);
        k(T) = 1.5 - tanh((T - 273)/0.01)/2;
        T_t = (k(T)*T_x)_x;
    }
    freezing_with_a_kink() {
        unknown T(x);
        K(T) = 2*min(T - 273, 0) + max(T - 273, 0);
        T_t = K(T)_xx;
    }
    porous_medium(m) {
        unknown u(x, y);
        u_t = 2.53*((u^(m - 1)*u_x)_x + (u^(m - 1)*u_y)_y);
    }
    sharp_front() {
        unknown u(x);
        u_t + u_x = 1e-5*u_xx;
    }
    heated_disc() {
        unknown u(x, y);
        u_t = 0.01*(u_xx + u_yy) + (1 + tanh((0.01 - (x - 0.5)^2 - (y - 0.5)^2)/2e-4))/2;
    }
    diffusivity_map() {
        unknown u(x);
        given D(x);
        u_t = div(D*grad(u)) + 0.025*u*(1 - u);
    }
    radiating_plate() {
        unknown T(x);
        3e6*T_t = 20*T_xx;
    }
    battery_particle() {
        unknown c(r);
        geometry spherical;
        c_t = div(3.9e-14*(1 + 1e-4*c)*grad(c));
    }
    measured_wall() {
        unknown T(x);
        352*1255*T_t = 0.141*T_xx;
    }
    measured_conductivity() {
        unknown T(x);
        given k(T);
        4e6*T_t = (k(T)*T_x)_x;
    }
    noisy_start() {
        unknown u(x, y);
        u_t = laplacian(u);
    }
    fast_exchange() {
        unknown u(x), v(x);
        u_t + u_x = 0.1*u_xx - 1e6*u + 2e6*v;
        v_t + v_x = 0.1*v_xx + 1e6*u - 2e6*v;
    }
    biofilm_to_steady_state() {
        unknown s(x);
        s_t = 1e-4*s_xx - 14100*step(x - 2.7e-4)*s/(s + 5.8e-4);
    }
    hot_spot() {
        unknown u(x, y);
        u_t = u_xx + u_yy + exp(-((x - 0.5)^2 + (y - 0.5)^2)/0.015^2)/(pi*0.015^2);
    }
    no_grid_given() {
        unknown u(x);
        u_t = u_xx + 6*u*(1 - u);
    }
    daily_heating_of_soil() {
        unknown T(x);
        2e6*T_t = 1.0*T_xx;
    }
    duty_cycle() {
        unknown T(x);
        4e6*T_t = 0.6*T_xx + if(mod(t + 0.5, 1) < 0.003, 4e9, 0);
    }
    fast_alternating_source() {
        unknown u(x, y);
        u_t = 1e-3*(u_xx + u_yy) + (500*cos(500*t) + 2e-3*sin(500*t))*sin(x)*sin(y);
    }
    late_flash() {
        unknown u(x);
        u_t = 1e-7*u_xx + 2.5e6*sech((t - 3600)/1e-6)^2;
    }
    lorentz_pulse() {
        unknown u(x);
        u_t = 0.001*u_xx + 1e-4/pi/((t - 0.3)^2 + 1e-8);
    }
    ginzburg_landau() {
        unknown u(x), v(x);
        m = u^2 + v^2;
        u_t = u + u_xx - 3*v_xx - m*(u - v/2);
        v_t = v + v_xx + 3*u_xx - m*(v + u/2);
    }
    rotating_reaction() {
        unknown u(x), v(x);
        u_t = 0.01*u_xx - 200*v;
        v_t = 0.01*v_xx + 200*u;
    }
    schroedinger() {
        unknown u(x), v(x);
        u_t = -v_xx;
        v_t = u_xx;
    }
    spike_between_nodes() {
        unknown u(x);
        u_t = u_xx;
    }
    stefan_with_latent_heat() {
        unknown T(x);
        (T + step(T))_t = T_xx;
    }
    inviscid_burgers() {
        unknown u(x);
        u_t + u*u_x = 0;
    }
    buckley_leverett() {
        unknown s(x);
        s_t + (s^2/(s^2 + (1 - s)^2))_x = 0;
    }
    dam_break() {
        unknown h(x), q(x);
        h_t + q_x = 0;
        q_t + (q^2/h + 9.81*h^2/2)_x = 0;
    }
    brick_and_foam() {
        unknown T(x);
        k = if(x < 0.203, 0.8, 0.035);
        c = if(x < 0.203, 1.6e6, 4e4);
        c*T_t = (k*T_x)_x;
    }
    layers_in_a_plane() {
        unknown u(x, y);
        k = 1 + 9*step(y - 0.43);
        u_t = (k*u_x)_x + (k*u_y)_y;
    }
    soil_column() {
        unknown h(x);
        K = 1e-5*exp(2*h);
        (0.05 + 0.35*exp(2*h))_t = (K*(h_x + 1))_x;
    }
    chemotaxis_in_a_box() {
        unknown n(x, y), c(x, y);
        n_t = (0.1*n_x - n*c_x)_x + (0.1*n_y - n*c_y)_y;
        c_t = 0.5*(c_xx + c_yy) + n - c;
    }
    thermostat() {
        unknown T(x);
        T_t = 1e-4*T_xx + 0.5*step(60 - T) - 0.002*(T - 20);
    }
    cube_in_a_box() {
        unknown u(x, y, z);
        u_t = 0.05*(u_xx + u_yy + u_zz) + step(0.115 - max(max(abs(x - 0.4), abs(y - 0.5)), abs(z - 0.55)));
    }
    barenblatt() {
        unknown u(x);
        u_t = (u^2)_xx;
    }
    moving_heater() {
        unknown u(x);
        u_t = 0.01*u_xx + step(0.05 - abs(x - 0.2 - 0.5*t));
    }
    conductivity_in_rust() {
        unknown T(x);
        k(T) = { if T < 273.0 { 2.0 } else { 1.0 } };
        T_t = (k(T)*T_x)_x;
    }
    steepening_wave() {
        unknown u(x);
        u_t + (u^2/2)_x = 1e-4*u_xx;
    }
    robertson_in_a_tube() {
        unknown a(x), b(x), c(x);
        a_t = 1e-3*a_xx - 0.04*a + 1e4*b*c;
        b_t = 1e-3*b_xx + 0.04*a - 1e4*b*c - 3e7*b^2;
        c_t = 1e-3*c_xx + 3e7*b^2;
    }
    cooling_fin() {
        unknown T(x);
        2.4e6*T_t = 200*T_xx - 2e4*(T - 293);
    }
    slow_leak() {
        unknown u(x);
        u_t = u_xx - 1e-3*u;
    }
    stripes_without_a_grid() {
        unknown u(x, y);
        u_t = 1e-3*(u_xx + u_yy);
    }
    beyond_round_off() {
        unknown u(x);
        order 6;
        u_t = u_xx;
    }
    chaos_without_a_grid() {
        unknown a(x), b(x), c(x);
        a_t = 1e-3*a_xx + 10*(b - a);
        b_t = 1e-3*b_xx + a*(28 - c) - b;
        c_t = 1e-3*c_xx + a*b - 8*c/3;
    }
    quenched_ball() {
        unknown T(r);
        geometry spherical;
        3.6e6*T_t = 40*laplacian(T);
    }
    sterilised_can() {
        unknown T(r, z);
        geometry cylindrical;
        T_t = 1.5e-7*laplacian(T);
    }
    electrode() {
        unknown A(x), B(x);
        A_t = 1e-9*A_xx;
        B_t = 1e-9*B_xx;
    }
    logged_heater() {
        unknown T(x);
        given q(t);
        2e6*T_t = 15*T_xx + q*2*x/0.01;
    }
    windy_day() {
        unknown T(x);
        given air(t);
        2e6*T_t = 1.4*T_xx;
    }
    furnace_lining() {
        unknown T(x);
        3e5*T_t = 0.1*T_xx;
    }
    call_option() {
        unknown V(S);
        V_t = 0.02*S^2*V_SS + 0.05*S*V_S - 0.05*V;
    }
    lagged_pipe() {
        unknown T(r);
        given k(r);
        geometry cylindrical;
        1e6*T_t = div(k*grad(T));
    }
    curing_resin() {
        unknown u(x), s(x);
        u_t = ((1 + s)*u_x)_x;
        s_t = 1 - s;
    }
    measured_profile() {
        unknown u(x);
        u_t = laplacian(u);
    }
    random_aquifer() {
        unknown h(x, y);
        given K(x, y);
        h_t = div(K*grad(h));
    }
    pinned_front() {
        unknown u(x);
        u_t = 1e-8*u_xx + u*(1 - u)*(u - 0.3);
    }
    blocked_nerve() {
        unknown u(x), v(x);
        u_t = 1e-6*u_xx + u*(1 - u)*(u - 0.1) - v;
        v_t = 0.005*(u - 2*v);
    }
    stiff_source_at_a_shock() {
        unknown u(x);
        u_t + u_x = -1e4*u*(u - 1)*(u - 0.5);
    }
    dead_core() {
        unknown u(x);
        u_t = u_xx - 50*sqrt(u);
    }
    narrow_well() {
        unknown h(x, y);
        h_t = laplacian(h) - step(2e-4 - abs(x - 0.413))*step(2e-4 - abs(y - 0.61))/1.6e-7;
    }
    air_gap() {
        unknown T(x);
        2.4e6*T_t = (if(abs(x - 0.00503) < 5e-6, 0.025, 200)*T_x)_x;
    }
    hot_zone() {
        unknown T(x);
        T_t = T_xx + exp(-((x - 0.503)/1e-3)^2 - T)/(1e-3*sqrt(pi));
    }
    barrier() {
        unknown p(x);
        p_t = p_xx - (2e7*(x - 0.507)*exp(-((x - 0.507)/1e-3)^2)*p)_x;
    }
    laminate() {
        unknown T(x);
        T_t = ((1.01 + sin(1280*pi*x))*T_x)_x;
    }
    spark() {
        unknown u(x);
        u_t = 1e-4*u_xx + u*(1 - u)*(u - 0.3) + 5*step(0.5 - t)*step(0.02 - abs(x - 7.47));
    }
    wire_in_rust() {
        unknown T(x);
        q(x) = { if (x - 0.413).abs() < 5e-4 { 1e3 } else { 0.0 } };
        T_t = T_xx + q(x);
    }
    flame_sheet() {
        unknown a(x), b(x);
        a_t = a_xx - 1e9*a*b;
        b_t = b_xx - 1e9*a*b;
    }
}
