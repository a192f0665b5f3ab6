//! A compiled scheme adds seconds to the build, and `tests/back_ends` shows that text gives the same
//! bits. So tests of behaviour state their equations with this macro.

/// Takes what `corrected_scheme!` takes, and hands the statements to `Equations` at run time.
macro_rules! interpreted_scheme {
    ($(#[$attribute:meta])* $visibility:vis struct $name:ident; $($statements:tt)*) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug)]
        $visibility struct $name;
        $crate::interpreted::interpreted_scheme!(@scheme $name [] ($($statements)*) $($statements)*);
    };
    (
        $(#[$attribute:meta])* $visibility:vis struct $name:ident { $($parameter:ident: f64),* }
        $($statements:tt)*
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug)]
        #[allow(non_snake_case)]
        $visibility struct $name { $(pub $parameter: f64),* }
        $crate::interpreted::interpreted_scheme!(
            @scheme $name [$($parameter)*] ($($statements)*) $($statements)*
        );
    };
    (
        @scheme $name:ident [$($parameter:ident)*]
        (unknown $first:ident($($axis:ident),*) $($rest:tt)*) $($statements:tt)*
    ) => {
        const _: () = {
            const AXES: usize = [$(stringify!($axis)),*].len();

            impl scheme_runtime::Scheme for $name {
                type Point = [f64; AXES];

                fn __description(&self) -> scheme_runtime::kernel::Description {
                    let parameters = [$((stringify!($parameter), self.$parameter)),*];
                    scheme_runtime::Equations::<AXES>::new(stringify!($($statements)*), &parameters)
                        .unwrap_or_else(|error| panic!("{error}"))
                        .__description()
                }

                fn __parameters(&self) -> Vec<f64> {
                    vec![$(self.$parameter),*]
                }
            }
        };
    };
}

pub(crate) use interpreted_scheme;
