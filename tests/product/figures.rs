//! Several runs on one figure, trust regions, contours, and functions drawn with no range.

use crate::support::{Folder, ROSENBROCK, run, script};

/// The colour and the width of f.
const GRAPH: &str = "#141414\" stroke-width=\"4";
const HIMMELBLAU: &str = "(x^2 + y - 11)^2 + (x + y^2 - 7)^2";

fn svg(figure: &str) -> String {
    let folder = Folder::new();
    folder.run(&["-e", &format!("save({{ {figure} }}, \"a.svg\")")]).done();
    folder.read("a.svg")
}

fn text(figure: &str) -> String {
    script(&format!("show({{ {figure} }})")).done()
}

/// The corners of each line of this colour.
fn lines(svg: &str, colour: &str) -> Vec<Vec<[f64; 2]>> {
    let own = svg.lines().filter(|line| line.starts_with("<polyline") && line.contains(colour));
    let corners = |line: &str| {
        let points = line.split("points=\"").nth(1).unwrap().split([' ', ',']);
        points.filter_map(|text| text.parse().ok()).collect::<Vec<f64>>().as_chunks().0.to_vec()
    };
    own.map(corners).collect()
}

#[test]
fn several_runs_share_a_figure_and_each_has_its_name_and_sign() {
    let runs = format!(
        "let f = \"{HIMMELBLAU}\"; let a = minimize(f, [0, 0], #{{strategy: \"hook\"}});
         let b = minimize(f, [-1, -1], #{{strategy: \"hook\"}}); let c = minimize(f, [0, 1], #{{strategy: \"dogleg\"}});"
    );
    let shown = text(&format!("{runs} plot([a, b, c])"));
    for entry in ["─●─ hook, from [0, 0]", "─■─ hook, from [-1, -1]", "─▲─ dogleg ("]
    {
        assert!(shown.contains(entry), "{shown}");
    }
    assert!(['●', '■', '▲'].iter().all(|sign| shown.matches(*sign).count() > 2), "{shown}");
    let drawn = svg(&format!("{runs} plot(#{{mine: a, yours: b}}, #{{title: \"Two ways\"}})"));
    assert!(["Two ways", "mine (", "yours ("].iter().all(|word| drawn.contains(word)));
    assert!(["#0072B2", "#E69F00"].iter().all(|colour| lines(&drawn, colour)[0].len() > 3));

    assert!(!shown.contains("over the f of the first"));
    let other = text(&format!("{runs} plot([a, minimize(\"x^2 + y^2\", [1, 1])])"));
    assert!(other.contains("over the f of the first"));
    script(&format!("{runs} plot([a, minimize(\"x^2\", [1])])")).refused("in 2 and in 1 variables");
    script(&format!("{runs} plot([a, 3])")).refused("only runs");
    script("plot([])").refused("no run");
}

#[test]
fn a_comparison_draws_its_paths() {
    let arguments =
        ["compare", ROSENBROCK, "--x0", "-1.2,1", "--strategy", "hook,dogleg", "--plot"];
    let shown = run(&arguments).done();
    assert!(shown.contains("The paths of hook and dogleg") && !shown.contains("Convergence"));
    run(&[&arguments[..], &["paths"]].concat()).refused("`path`");
    let code = format!(
        "let c = compare_runs(\"{ROSENBROCK}\", [-1.2, 1], #{{strategy: [\"hook\", \"dogleg\"]}});
         assert(type_of(c) == \"report\" && c.rows.len() == 2 && c.table.status[0] == \"converged\"); plot(c)"
    );
    assert!(shown.ends_with(&text(&code)));
}

#[test]
fn regions_are_circles_of_the_radius_round_each_iterate() {
    // The model is exact, so each step goes to the boundary and the radius doubles.
    let drawn = svg(
        "plot(minimize(\"x^2 + y^2\", [6, 8], #{strategy: \"dogleg\", rule: \"thesis\", radius: 1, max_iter: 3}), \"regions\", #{x_range: [-2, 10], y_range: [-2, 10]})",
    );
    let (iterates, circles) = (&lines(&drawn, "#D53E00")[0], lines(&drawn, "#0072B2"));
    let distance = |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
    let unit = distance(&iterates[0], &iterates[3]) / 7.0;
    for ((centre, circle), radius) in iterates.iter().zip(&circles).zip([1.0, 2.0, 4.0]) {
        assert!(circle.iter().all(|point| (distance(point, centre) / unit - radius).abs() < 0.03));
    }
    assert_eq!(circles.len(), 3 + 1, "and one key in the legend");
}

#[test]
fn a_minimum_does_not_look_like_a_maximum() {
    let [bowl, dome] = ["x^2 + y^2", "-x^2 - y^2"].map(|f| format!("plot(\"{f}\", [-2, 2])"));
    let innermost = |drawn: String| {
        let contours =
            drawn.lines().filter(|line| line.starts_with("<polyline") && line.len() > 400);
        let is_closed = |line: &&str| lines(line, "").iter().all(|own| own.first() == own.last());
        let colour = contours.filter(is_closed).min_by_key(|line| line.len()).unwrap();
        let channels = u32::from_str_radix(&colour.split("stroke=\"#").nth(1).unwrap()[..6], 16);
        channels.unwrap().to_be_bytes()
    };
    let ([_, red, _, blue], [_, other_red, _, other_blue]) =
        (innermost(svg(&bowl)), innermost(svg(&dome)));
    assert!(blue > red && other_red > other_blue);
    let negatives = |figure: &str| {
        let shown = text(figure);
        shown
            .lines()
            .filter_map(|line| line.split_once(['│', '┤']))
            .filter(|(_, row)| row.contains('-'))
            .count()
    };
    assert!(negatives(&bowl) == 0 && negatives(&dome) >= 2);
}

#[test]
fn with_no_range_the_stationary_points_are_in_view_and_marked() {
    // Each sign is in the legend once more.
    for (f, minima, saddles, maxima) in [
        (HIMMELBLAU, 4, 4, 1),
        ("x^3 - 3x + y^2", 1, 1, 0),
        ("(x - 300)^2 + (y + 40)^2", 1, 0, 0),
        ("x*exp(-x^2 - y^2)", 1, 0, 1),
        ("x^4 + y^4", 1, 0, 0),
        ("x^3 + y^2", 0, 1, 0),
        ("x + y", 0, 0, 0),
        ("x^3 + 6x^2", 1, 0, 1),
        ("x + 1/x", 1, 0, 1),
        ("x*log(x)", 1, 0, 0),
        ("exp(x)", 0, 0, 0),
        ("tanh(50x)", 0, 0, 0),
        ("1/x + 1/y + x*y", 1, 0, 0),
    ] {
        let shown = text(&format!("plot(\"{f}\")"));
        let found = ['▼', '◆', '▲'].map(|sign| shown.matches(sign).count().saturating_sub(1));
        assert_eq!(found, [minima, saddles, maxima], "{f}\n{shown}");
    }
    // Far from 0 the first is all rounding, and near 0 the second is.
    assert!(!text("plot(\"sqrt(x^2 + 1) - x\")").contains("e7"));
    assert!(text("plot(\"(x - sin(x))/x^3\")").contains("0.15 ┤"));
    script("plot(\"x + y + z\")").refused("held at a point");
    script("plot(\"sqrt(-1 - x^2)\")").refused("no finite value");
}

#[test]
fn a_closure_of_one_number_is_drawn_and_no_line_crosses_a_pole() {
    // The solve fails at the poles, μ = −2 and μ = 1.
    let phi = "let h = matrix([[-1, 0], [0, 2]]); plot(|μ| norm(solve(h + μ*identity(2), [-1, -1])) - 1, [-4, 4])";
    let drawn = svg(phi);
    assert!(drawn.contains("f against μ") && drawn.contains("pole"));
    assert_eq!(lines(&drawn, GRAPH).len(), 3 + 1, "and one key in the legend");
    assert_eq!(lines(&svg("plot(|t| 1/(t - 0.123), [-1, 1])"), GRAPH).len(), 2 + 1);

    let picture = |figure: &str| lines(&svg(figure), "#0072B2");
    let wanted = picture("plot(\"if(x > 0, x^2, 0)\", [-1, 2])");
    assert_eq!(picture("plot(|x| if x > 0 { x^2 } else { 0 }, [-1, 2])"), wanted);
    assert_eq!(picture("plot(|x| max(x[0], 0)^2, [-1, 2])"), wanted);
    assert!(text("plot(|t| 1/t, [-1, 1], [-100, 100])").contains("-50 ┤"));
    assert!(text("plot(|a, b| a^2 - b^2)").contains("saddle"));
    script("plot(|x| nope(x), [0, 1])").refused("nope");
    assert!(script("plot(|x| if x > 0 { nope(x) } else { x }, [-1, 1])").err.contains("has a gap"));
}
