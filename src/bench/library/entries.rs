//! The 35 problems of Moré, Garbow and Hillstrom (1981), in their order.
//!
//! Minima are sums of squares, as in that paper. Where there are several, some are local.

use std::ops::RangeInclusive;

pub struct Entry {
    pub name: &'static str,
    /// As in Gardenghi and Santos (2012), or empty.
    pub abbreviation: &'static str,
    pub residuals: &'static str,
    pub form: Form,
}

pub enum Form {
    Fixed {
        start: &'static [f64],
        minima: &'static [f64],
        tables: &'static [(&'static str, &'static [f64])],
    },
    Scalable {
        usual: usize,
        sizes: RangeInclusive<usize>,
        /// n is a multiple of this.
        stride: usize,
        /// Entry j of the start, from j and n.
        start: fn(f64, f64) -> f64,
        /// From n and the number of residuals m.
        minima: fn(usize, f64) -> Vec<f64>,
    },
}

const ANY: usize = crate::support::limits::VARIABLES;

const fn fixed(
    [name, abbreviation, residuals]: [&'static str; 3],
    start: &'static [f64],
    minima: &'static [f64],
    tables: &'static [(&'static str, &'static [f64])],
) -> Entry {
    Entry { name, abbreviation, residuals, form: Form::Fixed { start, minima, tables } }
}

const fn scalable(
    [name, abbreviation, residuals]: [&'static str; 3],
    (usual, sizes, stride): (usize, RangeInclusive<usize>, usize),
    start: fn(f64, f64) -> f64,
    minima: fn(usize, f64) -> Vec<f64>,
) -> Entry {
    let form = Form::Scalable { usual, sizes, stride, start, minima };
    Entry { name, abbreviation, residuals, form }
}

#[rustfmt::skip]
pub static ENTRIES: [Entry; 35] = [
    fixed(["Rosenbrock", "ROS",
           "10*(x2 - x1^2); 1 - x1"],
        &[-1.2, 1.0], &[0.0], &[]),
    fixed(["Freudenstein and Roth", "FRF",
           "-13 + x1 + ((5 - x2)*x2 - 2)*x2; -29 + x1 + ((x2 + 1)*x2 - 14)*x2"],
        &[0.5, -2.0], &[0.0, 48.98425368], &[]),
    fixed(["Powell badly scaled", "",
           "1e4*x1*x2 - 1; exp(-x1) + exp(-x2) - 1.0001"],
        &[0.0, 1.0], &[0.0], &[]),
    fixed(["Brown badly scaled", "",
           "x1 - 1e6; x2 - 2e-6; x1*x2 - 2"],
        &[1.0, 1.0], &[0.0], &[]),
    fixed(["Beale", "BEA",
           "each(i, 1, 3, y[i] - x1*(1 - x2^i))"],
        &[1.0, 1.0], &[0.0],
        &[("y", &[1.5, 2.25, 2.625])]),
    fixed(["Jennrich and Sampson", "JSF",
           "each(i, 1, 10, 2 + 2*i - (exp(i*x1) + exp(i*x2)))"],
        &[0.3, 0.4], &[124.3621824], &[]),
    fixed(["Helical valley", "",
           "10*(x3 - 10*(0.25 + atan2(-x1, x2)/(2*pi))); 10*(sqrt(x1^2 + x2^2) - 1); x3"],
        &[-1.0, 0.0, 0.0], &[0.0], &[]),
    fixed(["Bard", "BARD",
           "each(i, 1, 15, y[i] - (x1 + i/((16 - i)*x2 + min(i, 16 - i)*x3)))"],
        &[1.0, 1.0, 1.0], &[0.008214877307, 17.42869333],
        &[("y", &[
            0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34,
            2.1, 4.39
        ])]),
    fixed(["Gaussian", "",
           "each(i, 1, 15, x1*exp(-x2*((8 - i)/2 - x3)^2/2) - y[i])"],
        &[0.4, 1.0, 0.0], &[1.12793277e-08],
        &[("y", &[
            0.0009, 0.0044, 0.0175, 0.054, 0.1295, 0.242, 0.3521, 0.3989, 0.3521, 0.242,
            0.1295, 0.054, 0.0175, 0.0044, 0.0009
        ])]),
    fixed(["Meyer", "MEY",
           "each(i, 1, 16, x1*exp(x2/(45 + 5*i + x3)) - y[i])"],
        &[0.02, 4000.0, 250.0], &[87.94585517],
        &[("y", &[
            34780.0, 28610.0, 23650.0, 19630.0, 16370.0, 13720.0, 11540.0, 9744.0, 8261.0,
            7030.0, 6005.0, 5147.0, 4427.0, 3820.0, 3307.0, 2872.0
        ])]),
    fixed(["Gulf research and development", "",
           "each(i, 1, 99, exp(-abs(25 + (-50*log(i/100))^(2/3) - x2)^x3/x1) - i/100)"],
        &[5.0, 2.5, 0.15], &[0.0], &[]),
    fixed(["Box three-dimensional", "BTB",
           "each(i, 1, 10, exp(-i/10*x1) - exp(-i/10*x2) - x3*(exp(-i/10) - exp(-i)))"],
        &[0.0, 10.0, 20.0], &[0.0], &[]),
    fixed(["Powell singular", "POWS",
           "x1 + 10*x2; sqrt(5)*(x3 - x4); (x2 - 2*x3)^2; sqrt(10)*(x1 - x4)^2"],
        &[3.0, -1.0, 0.0, 1.0], &[0.0], &[]),
    fixed(["Wood", "",
           "10*(x2 - x1^2); 1 - x1; sqrt(90)*(x4 - x3^2); 1 - x3; sqrt(10)*(x2 + x4 - 2); \
            (x2 - x4)/sqrt(10)"],
        &[-3.0, -1.0, -3.0, -1.0], &[0.0], &[]),
    fixed(["Kowalik and Osborne", "KOF",
           "each(i, 1, 11, y[i] - x1*(u[i]^2 + u[i]*x2)/(u[i]^2 + u[i]*x3 + x4))"],
        &[0.25, 0.39, 0.415, 0.39], &[0.0003075056038, 0.001027343049],
        &[("y", &[
            0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235,
            0.0246
        ]),
          ("u", &[4.0, 2.0, 1.0, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625])]),
    fixed(["Brown and Dennis", "BDF",
           "each(i, 1, 20, (x1 + i/5*x2 - exp(i/5))^2 + (x3 + x4*sin(i/5) - cos(i/5))^2)"],
        &[25.0, 5.0, -5.0, -1.0], &[85822.20163], &[]),
    fixed(["Osborne 1", "OS1",
           "each(i, 1, 33, y[i] - (x1 + x2*exp(-10*(i - 1)*x4) + x3*exp(-10*(i - 1)*x5)))"],
        &[0.5, 1.5, -1.0, 0.01, 0.02], &[5.464894697e-05],
        &[("y", &[
            0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.85, 0.818, 0.784, 0.751,
            0.718, 0.685, 0.658, 0.628, 0.603, 0.58, 0.558, 0.538, 0.522, 0.506, 0.49,
            0.478, 0.467, 0.457, 0.448, 0.438, 0.431, 0.424, 0.42, 0.414, 0.411, 0.406
        ])]),
    fixed(["Biggs EXP6", "",
           "each(i, 1, 13, x3*exp(-i/10*x1) - x4*exp(-i/10*x2) + x6*exp(-i/10*x5) - \
            (exp(-i/10) - 5*exp(-i) + 3*exp(-0.4*i)))"],
        &[1.0, 2.0, 1.0, 1.0, 1.0, 1.0], &[0.0, 0.005655649925], &[]),
    fixed(["Osborne 2", "OS2",
           "each(i, 1, 65, y[i] - (x1*exp(-(i - 1)/10*x5) + x2*exp(-x6*((i - 1)/10 - x9)^2) \
            + x3*exp(-x7*((i - 1)/10 - x10)^2) + x4*exp(-x8*((i - 1)/10 - x11)^2)))"],
        &[1.3, 0.65, 0.65, 0.7, 0.6, 3.0, 5.0, 7.0, 2.0, 4.5, 5.5], &[0.04013773629],
        &[("y", &[
            1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746,
            0.679, 0.608, 0.655, 0.616, 0.606, 0.602, 0.626, 0.651, 0.724, 0.649, 0.649,
            0.694, 0.644, 0.624, 0.661, 0.612, 0.558, 0.533, 0.495, 0.5, 0.423, 0.395,
            0.375, 0.372, 0.391, 0.396, 0.405, 0.428, 0.429, 0.523, 0.562, 0.607, 0.653,
            0.672, 0.708, 0.633, 0.668, 0.645, 0.632, 0.591, 0.559, 0.597, 0.625, 0.739,
            0.71, 0.729, 0.72, 0.636, 0.581, 0.428, 0.292, 0.162, 0.098, 0.054
        ])]),
    scalable(["Watson", "WAT",
           "each(i, 1, 29, sum(j, 2, n, (j - 1)*x[j]*(i/29)^(j - 2)) - sum(j, 1, n, \
            x[j]*(i/29)^(j - 1))^2 - 1); x[1]; x[2] - x[1]^2 - 1"],
        (12, 2..=31, 1), |_, _| 0.0,
        |n, _| match n { 6 => vec![2.28767e-3], 9 => vec![1.39976e-6], 12 => vec![4.722381106e-10], _ => vec![] }),
    scalable(["Extended Rosenbrock", "",
           "each(i, 1, n/2, 10*(x[2*i] - x[2*i-1]^2)); each(i, 1, n/2, 1 - x[2*i-1])"],
        (10, 2..=ANY, 2), |j, _| [1.0, -1.2][j as usize % 2], |_, _| vec![0.0]),
    scalable(["Extended Powell singular", "",
           "each(i, 1, n/4, x[4*i-3] + 10*x[4*i-2]); each(i, 1, n/4, sqrt(5)*(x[4*i-1] - \
            x[4*i])); each(i, 1, n/4, (x[4*i-2] - 2*x[4*i-1])^2); each(i, 1, n/4, \
            sqrt(10)*(x[4*i-3] - x[4*i])^2)"],
        (12, 4..=ANY, 4), |j, _| [1.0, 3.0, -1.0, 0.0][j as usize % 4], |_, _| vec![0.0]),
    scalable(["Penalty I", "",
           "each(i, 1, n, sqrt(1e-5)*(x[i] - 1)); sum(j, 1, n, x[j]^2) - 1/4"],
        (10, 1..=ANY, 1), |j, _| j,
        |n, _| match n { 4 => vec![2.24997e-5], 10 => vec![7.087651467e-5], _ => vec![] }),
    scalable(["Penalty II", "",
           "x[1] - 0.2; each(i, 2, n, sqrt(1e-5)*(exp(x[i]/10) + exp(x[i-1]/10) - (exp(i/10) \
            + exp((i - 1)/10)))); each(i, 2, n, sqrt(1e-5)*(exp(x[i]/10) - exp(-0.1))); \
            sum(j, 1, n, (n - j + 1)*x[j]^2) - 1"],
        (10, 1..=ANY, 1), |_, _| 0.5,
        |n, _| match n { 4 => vec![9.37629e-6], 10 => vec![2.936605375e-4], _ => vec![] }),
    scalable(["Variably dimensioned", "",
           "each(i, 1, n, x[i] - 1); sum(j, 1, n, j*(x[j] - 1)); sum(j, 1, n, j*(x[j] - \
            1))^2"],
        (10, 1..=ANY, 1), |j, n| 1.0 - j / n, |_, _| vec![0.0]),
    scalable(["Trigonometric", "",
           "each(i, 1, n, n - sum(j, 1, n, cos(x[j])) + i*(1 - cos(x[i])) - sin(x[i]))"],
        (10, 1..=ANY, 1), |_, n| 1.0 / n,
        |n, _| match n { 10 => vec![0.0, 2.795056122e-5], _ => vec![0.0] }),
    scalable(["Brown almost-linear", "BAL",
           "each(i, 1, n - 1, x[i] + sum(j, 1, n, x[j]) - (n + 1)); prod(j, 1, n, x[j]) - 1"],
        (10, 1..=ANY, 1), |_, _| 0.5, |_, _| vec![0.0, 1.0]),
    scalable(["Discrete boundary value", "",
           "each(i, 1, n, 2*x[i] - if(i > 1, x[i-1], 0) - if(i < n, x[i+1], 0) + (x[i] + \
            i/(n + 1) + 1)^3/(2*(n + 1)^2))"],
        (10, 1..=ANY, 1), |j, n| j / (n + 1.0) * (j / (n + 1.0) - 1.0), |_, _| vec![0.0]),
    scalable(["Discrete integral equation", "",
           "each(i, 1, n, x[i] + sum(j, 1, n, min(i, j)*(n + 1 - max(i, j))*(x[j] + j/(n + \
            1) + 1)^3)/(2*(n + 1)^3))"],
        (10, 1..=ANY, 1), |j, n| j / (n + 1.0) * (j / (n + 1.0) - 1.0), |_, _| vec![0.0]),
    scalable(["Broyden tridiagonal", "",
           "each(i, 1, n, (3 - 2*x[i])*x[i] - if(i > 1, x[i-1], 0) - 2*if(i < n, x[i+1], 0) \
            + 1)"],
        (10, 1..=ANY, 1), |_, _| -1.0, |_, _| vec![0.0]),
    scalable(["Broyden banded", "",
           "each(i, 1, n, x[i]*(2 + 5*x[i]^2) + 1 - sum(j, max(1, i - 5), i - 1, x[j]*(1 + \
            x[j])) - if(i < n, x[i+1]*(1 + x[i+1]), 0))"],
        (10, 1..=ANY, 1), |_, _| -1.0, |_, _| vec![0.0]),
    scalable(["Linear function, full rank", "LPC",
           "each(i, 1, m, if(i <= n, x[i], 0) - 2/m*sum(j, 1, n, x[j]) - 1)"],
        (5, 1..=ANY, 1), |_, _| 1.0, |n, m| vec![m - n as f64]),
    scalable(["Linear function, rank 1", "LP1",
           "each(i, 1, m, i*sum(j, 1, n, j*x[j]) - 1)"],
        (5, 1..=ANY, 1), |_, _| 1.0,
        |_, m| vec![m * (m - 1.0) / (2.0 * (2.0 * m + 1.0))]),
    scalable(["Linear function, rank 1 with zero columns and rows", "LP1Z",
           "-1; each(i, 2, m - 1, (i - 1)*sum(j, 2, n - 1, j*x[j]) - 1); -1"],
        (5, 3..=ANY, 1), |_, _| 1.0,
        |_, m| vec![(m * m + 3.0 * m - 6.0) / (2.0 * (2.0 * m - 3.0))]),
    // Chebyshev's Tᵢ is written as the product over its roots, which holds outside [−1, 1] too.
    // For n = 10, the second minimum is one that the solver finds; it is below the paper's.
    scalable(["Chebyquad", "",
           "each(i, 1, n, sum(j, 1, n, prod(k, 1, i, 2*(2*x[j] - 1 - cos((k - \
            0.5)*pi/i))))/(2*n) + if(mod(i, 2) == 0, 1/(i^2 - 1), 0))"],
        (8, 1..=ANY, 1), |j, n| j / (n + 1.0),
        |n, _| match n { 1..=7 | 9 => vec![0.0], 8 => vec![3.516873726e-3], 10 => vec![6.50395e-3, 4.77271e-3], _ => vec![] }),
];
