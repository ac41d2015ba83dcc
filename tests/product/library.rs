//! The Rust interface, beyond what its examples show.

use trustlab::{Formula, Function, Model, Options, Status};

#[test]
fn your_own_function_is_maximised_and_stepped_in_its_own_sign() {
    let hill = Function::new(1, |x: &[f64]| 9.0 - x[0] * x[0]).subject_to("x[1] >= 1").unwrap();
    let mut run = hill.start_maximizing(&[2.0], &Options::new()).unwrap();
    assert_eq!((run.f(), run.status()), (5.0, None));
    let trial = run.clone().next().unwrap().unwrap();
    assert!(trial.f == 5.0 && trial.f_trial > 5.0 && run.x() == [2.0]);
    let top = run.finish().unwrap();
    assert!((top.f - 8.0).abs() < 1e-6 && (top.multipliers[0] + 2.0).abs() < 1e-5, "{top:?}");
    assert!(run.next().unwrap().is_none());
}

#[test]
fn a_call_that_makes_no_sense_is_an_error_and_changes_nothing() {
    let options = Options::new().with("radius", 0.25).unwrap();
    let squares = Formula::residuals("x - 1; x - 3").unwrap().compile(1).unwrap();
    assert!(squares.maximize(&[0.0], &options).unwrap_err().message().contains("maximised"));
    assert!(squares.solve(&[0.0], &options).unwrap_err().message().contains("only equations"));
    assert!(Formula::equations("x = 1; x = 3").unwrap().compile(1).is_err());
    assert!(Function::equations(1, |x| vec![x[0], 1.0]).solve(&[0.0], &options).is_err());
    assert!(squares.start(&[0.0, 0.0], &options).is_err());
    let mut run = squares.start(&[0.0], &options).unwrap();
    assert!(
        run.back().is_err() && run.set("radius", -1).is_err() && run.set("radious", 1).is_err()
    );
    assert_eq!(run.radius(), 0.25);

    let line = Model::new("y = a*x");
    assert!(line.fit(&[("x", &[1.0, 2.0]), ("y", &[1.0])], &options).is_err());
    assert!(line.fit(&[], &options).is_err() && line.fit_file("absent.csv", &options).is_err());
    assert!(line.with("los", "huber").is_err());
}

#[test]
fn a_fit_gives_its_parameters_in_the_units_of_the_data() {
    // Through the origin, b = Σxy/Σx² and its variance is RSS/((N − 1)·Σx²).
    let (x, y) = ([1e-200, 2e-200, 3e-200], [2.0, 3.0, 5.0]);
    let model = Model::new("y = c + b*x").with("fix", "c=1").unwrap();
    let fit = model.fit(&[("x", &x), ("y", &y)], &Options::new()).unwrap();
    let [slope, level] = ["b", "c"].map(|name| fit.parameter(name).unwrap());
    let rss = 21.0 - 17.0 * 17.0 / 14.0;
    assert_eq!((fit.status, fit.degrees_of_freedom), (Status::Converged, 2));
    assert!((slope.value / 1e200 - 17.0 / 14.0).abs() < 1e-9 && (fit.rss - rss).abs() < 1e-9);
    assert!((slope.standard_error.unwrap() / 1e200 - (rss / 28.0f64).sqrt()).abs() < 1e-9);
    assert_eq!((level.value, level.standard_error), (1.0, None));
}
