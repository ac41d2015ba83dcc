//! What kind of point a point is, and why.

use super::{Block, Field, Report, record};
use crate::linalg::{Vector, norm};
use crate::solve::optimality::{Classification, PointKind, Stationarity};
use crate::support::number;

/// The fields that `diff --at` and `classify` share.
pub fn fields(found: &Classification) -> Field {
    record! {
        "eigenvalues": &found.eigen.values,
        "curvature": found.inertia.name(),
        "stationary": found.is_stationary(),
        "point": found.kind().name(),
    }
}

/// The same for a person.
pub fn facts(found: &Classification) -> Vec<(String, Field)> {
    let point = match found.stationarity {
        Stationarity::Sloping(_) => "not stationary",
        Stationarity::Kink => "unknown: at a kink or a jump",
        Stationarity::Stationary(_) => found.kind().name(),
    };
    let (eigenvalues, curvature) = (&found.eigen.values, found.inertia.name());
    record! { "eigenvalues": eigenvalues, "curvature": curvature, "point": point }.into_entries()
}

pub fn report(found: &Classification, x: &Vector, digits: usize) -> Report {
    let Classification { f, gradient, hessian, eigen, .. } = found;
    let mut all = record! { "x": x, "f": *f, "gradient": gradient, "hessian": hessian.clone() };
    let shown = all.clone().into_entries().into_iter().chain(facts(found)).collect();
    let reason = reason(found, x, digits);
    all.extend(fields(found));
    all.extend(record! {
        "gradient_norm": norm(gradient),
        "eigenvectors": eigen.vectors.transpose(),
        "reason": reason.as_str(),
    });
    Report { blocks: vec![Block::Facts(shown), Block::Text(reason)], fields: all }
}

fn reason(found: &Classification, x: &Vector, digits: usize) -> String {
    let list = |vector: &Vector| number::list(vector.as_slice(), digits);
    let exact = match &found.stationarity {
        Stationarity::Stationary(exact) => exact,
        Stationarity::Kink => {
            return "f may have a kink or a jump here, so its derivatives decide nothing.".into();
        }
        Stationarity::Sloping(step) => {
            let newton =
                step.as_ref().map(|step| format!(" Newton's step leads to {}.", list(&(x + step))));
            let newton = newton.unwrap_or_default();
            return format!(
                "The gradient is not zero, so this is no minimum, maximum or saddle.{newton}"
            );
        }
    };
    let [falls, rises] = [0, x.len() - 1].map(|k| list(&found.eigen.vector(k)));
    let verdict = match (found.kind(), found.inertia.negative, found.inertia.positive) {
        (PointKind::Minimum, ..) => {
            "f curves up in every direction: a strict local minimum.".into()
        }
        (PointKind::Maximum, ..) => {
            "f curves down in every direction: a strict local maximum.".into()
        }
        (PointKind::Saddle, ..) => {
            format!("f curves down along {falls} and up along {rises}: a saddle.")
        }
        (_, negative, positive) => {
            let excluded = match (negative, positive) {
                (0, 0) => "",
                (0, _) => " It is no maximum.",
                _ => " It is no minimum.",
            };
            format!(
                "the Hessian is singular, so second derivatives cannot tell what the point is.{excluded} Look at the higher terms with taylor(f, x, 4)."
            )
        }
    };
    match number::rounded(norm(&(exact - x)), 2).as_str() {
        "0" => format!("The gradient is zero, and {verdict}"),
        distance => {
            format!("The gradient is zero at a distance of {distance} from x. There {verdict}")
        }
    }
}
