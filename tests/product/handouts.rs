//! Notes, pages and Markdown files.

use crate::support::{Folder, ROSENBROCK};

/// A note in a terminal, in a page's body and in a Markdown file.
fn forms(note: &str) -> [String; 3] {
    let folder = Folder::new();
    let code = ["-e", "note(ARGS[0])", "--export", "a.html", "--export", "a.md", "--", note];
    let text = folder.run(&code).done();
    let page = folder.read("a.html").split_once("</h1>").unwrap().1.to_string();
    [text, page, folder.read("a.md")]
}

#[test]
fn a_note_is_markdown_with_mathematics() {
    let [text, page, markdown] = forms(
        "The **step** solves $(H + \\mu I)s = -g$.\n\n      - one\n      - two\n\n      $$\\rho = \\frac{a - b}{2c}$$",
    );
    assert_eq!(text, "The step solves (H + μI)s = −g.\n\n• one\n• two\n\n    ρ = (a − b)/(2c)\n");
    for part in ["<strong>step</strong>", "<li>two</li>", "<mfrac>", "<math display=\"block\">"] {
        assert!(page.contains(part), "{part} is not in {page}");
    }
    assert!(markdown.contains("The **step** solves $(H + \\mu I)s = -g$.\n\n- one\n- two\n"));
}

#[test]
fn mathematics_keeps_its_meaning_in_a_terminal() {
    for (latex, text) in [
        (r"g^T H^{-1} g \le \|s_{k+1}\|^2", "gᵀH⁻¹g ≤ ‖sₖ₊₁‖²"),
        (r"\frac{a}{b} c + \frac{1}{2} x", "a/b·c + ½x"),
        (r"\frac{a}{b(c + d)}", "a/(b(c + d))"),
        (r"\frac{\frac{a}{b}}{c}", "(a/b)/c"),
        (r"\sqrt{x^2 + 1} - \sqrt{2} x", "√(x² + 1) − √2·x"),
        (r"e^{-x/2} \sin x \cos(y)", "e^(−x/2) sin x cos(y)"),
        (r"s_N x", "s_N x"),
        (r"\begin{pmatrix} 1 & -2 \\ 3 & 4 \end{pmatrix}", "(1, −2; 3, 4)"),
        (r"x^* \in \mathbb{R}^n", "x* ∈ ℝⁿ"),
    ] {
        assert_eq!(forms(&format!("${latex}$"))[0].trim_end(), text);
    }
}

#[test]
fn what_only_looks_like_markup_stays_as_typed() {
    for note in ["f = 4*x1^3 + 2*x1 and (a+b)*(c+d)*(e)", "x**2 + y**2", "$5-$10, or $3", "a<b>c"] {
        let [text, page, _] = forms(note);
        assert_eq!(text.trim_end(), note);
        assert!(page.contains(&note.replace('<', "&lt;").replace('>', "&gt;")), "{page}");
    }
    let [text, page, _] = forms(r"so $\frac{1$ and $\nope x$");
    assert!(text.contains(r"$\frac{1$") && page.contains(r"$\nope x$"), "{text}{page}");
}

#[test]
fn a_note_cannot_bring_script_or_load_anything() {
    for note in [
        "<script>alert(1)</script>",
        "<div>\n<div><img src=x onerror=alert(1)>",
        "[a](javascript:alert(1)) [b](JaVa&#83;cript:alert(1)) <javascript:alert(1)> ![c](data:text/html,x)",
        "[a]\n\n[a]: javascript:alert(1)",
        r"$\operatorname{<script>alert(1)</script>}$ $\text{<img src=x>}$ $<img src=x>$",
        r"$\href{javascript:alert(1)}{x}$ $\nope <script>$",
    ] {
        let [_, page, markdown] = forms(note);
        for markup in ["<script", "<img", "href="] {
            assert!(!page.contains(markup), "{page}");
        }
        let live = pulldown_cmark::Parser::new(&markdown).any(|event| {
            use pulldown_cmark::{Event::*, Tag};
            matches!(event, Html(_) | InlineHtml(_) | Start(Tag::Link { .. } | Tag::Image { .. }))
        });
        assert!(!live, "{markdown}");
    }
    let page = &forms("![a](https://example.org/a.png)")[1];
    assert!(page.contains("<a href=\"https://example.org/a.png\">a</a>"), "{page}");
}

#[test]
fn a_page_has_a_title_typeset_matrices_and_every_row() {
    let folder = Folder::new();
    let code = format!(
        "heading(\"A valley\"); show(matrix([[1, -2], [3, 4e-9]]));
         let r = minimize(\"{ROSENBROCK}\", [-1.2, 1]); print(r.iterations); show(r);"
    );
    let shown = folder.run(&["-e", &code, "--export", "a.html", "--export", "a.md"]).done();
    let trials: usize = shown.lines().find_map(|line| line.parse().ok()).unwrap();
    let (page, markdown) = (folder.read("a.html"), folder.read("a.md"));
    assert!(page.contains("<title>A valley</title>") && !page.contains("<h2>"));
    assert!(page.contains("<mtd><mn>−2</mn></mtd>") && markdown.contains(r"1 & -2 \\ 3"));
    assert!(shown.contains('⋮') && !page.contains('⋮') && !markdown.contains('⋮'));
    assert!((1..=trials).all(|trial| markdown.contains(&format!("\n| {trial} |"))));
    folder.run(&["maximize", "1 - x^2", "--x0", "1", "--export", "b.html"]).done();
    assert!(folder.read("b.html").contains("<title>Maximising 1 - x^2</title>"));
}

#[test]
fn a_slider_sits_with_its_run() {
    let folder = Folder::new();
    let cells = "let z = minimize(\"x^4\", [1], #{strategy: \"hook\", max_iter: 2});\n:export early.html\n\
                 let a = minimize(\"x^4\", [1], #{strategy: \"cauchy\", max_iter: 2});\n6*7\n:export a.html\n";
    folder.feed(&[], cells).done();
    let page = folder.read("a.html");
    let order = ["[1] ", "trials of hook", "[2] ", "trials of cauchy", "[3] "];
    assert!(order.map(|part| page.find(part).unwrap()).is_sorted());
    assert_eq!(page.matches("class=\"slider\"").count(), 2);
}

#[test]
fn markdown_links_figures_and_replaces_none_unasked() {
    let folder = Folder::new().with("my notes-figure-2.svg", "precious");
    let code = "show(chart([1, 2], [3, 4])); show(chart([1, 2], [4, 3], #{title: \"Down\"}))";
    let arguments = ["-e", code, "--export", "my notes.md"];
    folder.run(&arguments).refused("my notes-figure-2.svg exists");
    assert_eq!(folder.read("my notes-figure-2.svg"), "precious");
    assert!(!folder.path("my notes.md").exists() && !folder.path("my notes-figure-1.svg").exists());
    folder.run(&[&arguments[..], &["--force"]].concat()).done();
    assert!(folder.read("my notes.md").contains("![Down](my%20notes-figure-2.svg)"));
    assert!(folder.read("my notes-figure-2.svg").contains("Down"));
    folder.run(&arguments).done();
}
