//! Twelve classic problems with kinks. Lukšan and Vlček collect them in *Test Problems for
//! Nonsmooth Unconstrained and Linearly Constrained Optimization* (2000).

use std::f64::consts::SQRT_2;

use super::example::{Example, example};

/// Lemaréchal's xᵀAₖx − bₖᵀx. Each pair i < j adds its entry, and that entry's size to the diagonal.
macro_rules! quadratic {
    ($k:literal) => {
        concat!(
            "sum(i, 1, n, i/10*abs(sin(",
            $k,
            "))*x[i]^2 - exp(i/",
            $k,
            ")*sin(i*",
            $k,
            ")*x[i]",
            " + sum(j, 1, n, if(j > i, exp(i/j)*(2*cos(i*j)*sin(",
            $k,
            ")*x[i]*x[j]",
            " + abs(cos(i*j)*sin(",
            $k,
            "))*(x[i]^2 + x[j]^2)), 0)))"
        )
    };
}

#[rustfmt::skip]
pub static EXAMPLES: [Example; 12] = [
    example(["CB2", "max(x[1]^2 + x[2]^4, (2 - x[1])^2 + (2 - x[2])^2, 2*exp(x[2] - x[1]))", ""],
        &[1.0, -0.1], 1.952_224_5),
    example(["DEM", "max(5*x[1] + x[2], -5*x[1] + x[2], x[1]^2 + x[2]^2 + 4*x[2])", ""],
        &[1.0, 1.0], -3.0),
    example(["QL", "x[1]^2 + x[2]^2 + 10*max(0, 4 - 4*x[1] - x[2], 6 - x[1] - 2*x[2])", ""],
        &[-1.0, 5.0], 7.2),
    example(["LQ", "-x[1] - x[2] + max(0, x[1]^2 + x[2]^2 - 1)", ""],
        &[-0.5, -0.5], -SQRT_2),
    example(["Mifflin1", "-x[1] + 20*max(x[1]^2 + x[2]^2 - 1, 0)", ""],
        &[0.8, 0.6], -1.0),
    example(["Crescent", "x[2] + abs(x[1]^2 + (x[2] - 1)^2 - 1)", ""],
        &[-1.5, 2.0], 0.0),
    example(["Wolfe", "if(x[1] > abs(x[2]), 5*sqrt(9*x[1]^2 + 16*x[2]^2), 9*x[1] + 16*abs(x[2]) - min(x[1], 0)^9)", ""],
        &[3.0, 2.0], -8.0),
    example(["Madsen", "max(abs(x[1]^2 + x[2]^2 + x[1]*x[2]), abs(sin(x[1])), abs(cos(x[2])))", ""],
        &[3.0, 1.0], 0.616_432_4),
    example(["MAD1", "max(x[1]^2 + x[2]^2 + x[1]*x[2] - 1, sin(x[1]), -cos(x[2]))", "x[1] + x[2] >= 0.5"],
        &[1.0, 2.0], -0.389_659_52),
    example(["Rosen-Suzuki", "x[1]^2 + x[2]^2 + 2*x[3]^2 + x[4]^2 - 5*x[1] - 5*x[2] - 21*x[3] + 7*x[4] + 10*max(0, \
              x[1]^2 + x[2]^2 + x[3]^2 + x[4]^2 + x[1] - x[2] + x[3] - x[4] - 8, \
              x[1]^2 + 2*x[2]^2 + x[3]^2 + 2*x[4]^2 - x[1] - x[4] - 10, \
              2*x[1]^2 + x[2]^2 + x[3]^2 + 2*x[1] - x[2] - x[4] - 5)", ""],
        &[0.0; 4], -44.0),
    example(["Maxquad", concat!("max(", quadratic!(1), ", ", quadratic!(2), ", ", quadratic!(3), ", ",
                                quadratic!(4), ", ", quadratic!(5), ")"), ""],
        &[1.0; 10], -0.841_408_3),
    example(["L1Hilb", "sum(i, 1, n, abs(sum(j, 1, n, x[j]/(i + j - 1))))", ""],
        &[1.0; 50], 0.0),
];
