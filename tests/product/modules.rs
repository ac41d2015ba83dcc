//! Each name means what it meant in the file where it was written.

use crate::support::{Folder, Ran};

const INNER: &str = "
    fn centre() { 1 }
    def f(x) = (x - 1)^2
    fn best() { minimize(|x| (x[0] - centre())^2, [0]).x[0] }";

const MODULE: &str = r#"
    import "inner" as other;
    const SHIFT = 2;
    export const TWO = 2;
    def f(x) = (x - 2)^2
    private fn centre() { global::SHIFT }
    fn cost(x) { (x[0] - centre())^2 }
    fn double() { this *= 2 }
    fn len(a, b) { a.len() + len(b) }
    fn found(run) { round(run.x[0]) }
    fn all_ways() {
        let name = "cost";
        let one = 1;
        one.double();
        [cost, Fn("cost"), Fn(name), |x| cost(x), |x| f(x), f, "f(x)", #{f: cost}, |x| (x[0] - 2*other::centre())^2]
            .map(|way| found(minimize(way, [0])))
            + [one, len([1], [2]), norm([2]), [[0]].map(cost)[0]/2, 2*round(other::best())]
    }
    fn pointer() { cost }
    fn closure(weight) { |x| weight*cost(x) + other::centre() }
    fn solve_for(given) { found(minimize(given, [0])) }
    fn late() { import "inner" as again; again::centre() }
    fn broken(x) {
        x + nope
    }"#;

const IMPORTER: &str = r#"
    def f(x) = (x - 7)^2
    import "lib/m" as m;
    import "seven" as other;
    fn centre() { 7 }
    fn cost(x) { (x[0] - centre())^2 }
    fn norm(x) { 7 }
    fn at(way) { round(minimize(way, [0]).x[0]) }
"#;

fn folder() -> Folder {
    let folder = Folder::new().with("seven.rhai", "fn centre() { 7 }");
    std::fs::create_dir(folder.path("lib")).unwrap();
    folder.with("lib/m.rhai", MODULE).with("lib/inner.rhai", INNER)
}

/// Runs `code` after the importer's lines: as a script, and cell by cell.
fn both_ways(code: &str) -> [Ran; 2] {
    let folder = folder().with("a.rhai", format!("{IMPORTER}{code}"));
    [folder.run(&["a.rhai"]), folder.feed(&[], &folder.read("a.rhai"))]
}

#[track_caller]
fn assert_all(list: &str, wanted: i32) {
    let code = format!("let all = {list}; assert(all.all(|x| x == {wanted}), `${{all}}`);");
    both_ways(&code).into_iter().for_each(|ran| drop(ran.done()));
}

#[test]
fn a_module_uses_its_own_functions_definitions_and_imports() {
    assert_all("m::all_ways()", 2);
    assert_all("[m::late(), m::other::centre()]", 1);
}

#[test]
fn what_a_module_hands_out_stays_its_own() {
    assert_all(
        "[at(m::cost), at(m::pointer()), at(m::closure(3)), at(m::f), m::f(0)/2, m::TWO]",
        2,
    );
    assert_all("[m::closure(1).call([3]), [[1]].map(m::closure(1))[0]]", 2);
}

#[test]
fn the_importer_keeps_its_own_even_inside_a_module() {
    let ways = "[cost, Fn(\"cost\"), f, |x| cost(x), |x| (x[0] - other::centre())^2]";
    assert_all(&format!("{ways}.map(|way| m::solve_for(way))"), 7);
    assert_all(&format!("{ways}.map(at)"), 7);
    assert_all("[at(\"f(x)\"), m::solve_for(|x| formula(\"f(t)\")(x))]", 7);
}

#[test]
fn callbacks_see_imports_and_constants() {
    let code = r#"
        const GOAL = 7;
        fn begin() {
            import "seven" as local;
            start(|x| (x[0] - local::centre())^2, [0], #{callback: |t| local::centre() == global::GOAL})
        }
        print(round(begin().finish().x[0]));"#;
    assert_eq!(folder().run(&["-e", code]).done(), "7\n");
}

#[test]
fn an_error_in_a_module_names_its_file_and_line_and_no_inner_name() {
    for ran in both_ways("m::broken(1);") {
        ran.refused("m.rhai, line 24: `nope` is not defined\n          x + nope");
    }
    for ran in both_ways("m::centre();") {
        ran.refused("`m::centre`");
    }
    let folder = Folder::new().with("m.rhai", "fn g(a) { g() }");
    let ran = folder.run(&["-e", "import \"m\" as m; m::g(1)"]);
    assert!(ran.err.contains("`g`") && !ran.err.contains("__"), "{}", ran.err);
    Folder::new()
        .with("m.rhai", "import \"m\";")
        .run(&["m.rhai"])
        .refused("imports inside imports");
}

#[test]
fn a_dot_in_the_name_of_a_module_is_part_of_it() {
    let folder = Folder::new().with("lib.rhai", "fn v() { 1 }").with("lib.v2.rhai", "fn v() { 2 }");
    let code =
        "for name in [\"lib\", \"lib.v2\", \"lib.v2.rhai\"] { import name as m; print(m::v()) }";
    assert_eq!(folder.run(&["-e", code]).done(), "1\n2\n2\n");
    folder.run(&["-e", "import \"lib.v3\" as m;"]).refused("lib.v3.rhai");
}

#[test]
fn the_repl_keeps_an_import_unless_its_cell_fails() {
    let typed = "import \"seven\" as m\nimport \"lib/inner\" as m; nope\nm::centre()\n\
        import \"lib/inner\" as m;\nm::centre()\nf(3)\n{ import \"seven\" as gone; }\ngone::centre()\n";
    let ran = folder().feed(&[], typed);
    assert_eq!((ran.out.as_str(), ran.err.matches("error:").count()), ("7\n1\n4\n", 2));
}
