//! Expressions as text that parses back, as LaTeX, and as MathML.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Id, Loop, LoopKind, Node};
use super::lexer::is_name;
use super::notation::{GREEK, Notation, escape_latex, escape_markup};
use super::operation::{Binary, Func};
use crate::{limits, number};

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Any,
    Sum,
    Negation,
    Product,
    Power,
    Atom,
}

/// What fills a `@` of a template.
#[derive(Clone, Copy)]
enum Part<'a> {
    /// An expression, in brackets if it binds more loosely than this.
    Operand(Id, Binding),
    Condition(Id),
    Name(&'a str),
    Verbatim(&'a str),
}

type Template = [&'static str; 3];

const BRACKETS: Template = ["(@)", r"\left(@\right)", "<mrow><mo>(</mo>@<mo>)</mo></mrow>"];

/// A name as a formula shows it: `x1` with a subscript, `mu` as a Greek letter.
pub fn print_name(name: &str, notation: Notation) -> String {
    let mut graph = Graph::new(false);
    graph.symbols.variables.push(name.into());
    let variable = graph.make(Node::Variable(0));
    graph.print(variable, notation)
}

struct Printer<'a> {
    graph: &'a Graph,
    notation: Notation,
    /// Names given to repeated parts of an expression that is too long without them.
    abbreviations: FxHashMap<Id, String>,
    out: String,
    most_bytes: usize,
}

impl Graph {
    pub fn print(&self, root: Id, notation: Notation) -> String {
        self.print_within(root, notation, limits::PRINTED_BYTES)
    }

    /// Prints `root`, abridged with `…` after about `most_bytes`.
    pub fn print_within(&self, root: Id, notation: Notation, most_bytes: usize) -> String {
        let mut printer = Printer {
            graph: self,
            notation,
            abbreviations: FxHashMap::default(),
            out: String::new(),
            most_bytes,
        };
        let repeated = self.worth_naming(root);
        let mut stem = String::from("t");
        while self.symbols.variables.iter().any(|name| name.starts_with(&stem)) {
            stem.insert(0, '_');
        }
        printer.abbreviations =
            repeated.iter().enumerate().map(|(k, id)| (*id, format!("{stem}{}", k + 1))).collect();
        printer.expression(root);
        for (k, id) in repeated.iter().enumerate() {
            if printer.out.len() > most_bytes {
                break;
            }
            let first = [
                " where @ = ",
                r"\quad\text{where } @ = ",
                "<mtext>&#160;where&#160;</mtext>@<mo>=</mo>",
            ];
            let later = [", @ = ", r",\; @ = ", "<mo>,</mo>@<mo>=</mo>"];
            printer.fill(if k == 0 { first } else { later }, &[Part::Operand(*id, Binding::Any)]);
            printer.expression(*id);
        }
        if printer.out.len() > most_bytes && notation == Notation::Text {
            printer.out.truncate(printer.out.floor_char_boundary(most_bytes));
            printer.out.push_str(" … (abridged)");
        }
        printer.out
    }

    /// The repeated parts of `root`, if writing each of them out would make it too long.
    fn worth_naming(&self, root: Id) -> Vec<Id> {
        let nodes = self.reachable(&[root]);
        let mut sizes: FxHashMap<Id, u64> = FxHashMap::default();
        let mut uses: FxHashMap<Id, u32> = FxHashMap::default();
        for id in &nodes {
            let size = self
                .node(*id)
                .children()
                .fold(1, |size: u64, child| size.saturating_add(sizes[&child]));
            sizes.insert(*id, size);
            self.node(*id).children().for_each(|child| *uses.entry(child).or_default() += 1);
        }
        if sizes[&root] <= limits::PRINTED_SYMBOLS.max(10 * nodes.len() as u64) {
            return Vec::new();
        }
        nodes
            .into_iter()
            .filter(|id| sizes[id] > 8 && uses.get(id).is_some_and(|count| *count > 1))
            .filter(|id| !matches!(self.node(*id), Node::Subscripts(..)))
            .collect()
    }
}

impl<'a> Printer<'a> {
    fn fill(&mut self, template: Template, parts: &[Part]) {
        let mut parts = parts.iter();
        for piece in template[self.notation as usize].split('@') {
            self.out.push_str(piece);
            match parts.next() {
                Some(Part::Operand(id, least)) => self.operand(*id, *least),
                Some(Part::Condition(id)) => self.condition(*id),
                Some(Part::Name(name)) => self.name(name),
                Some(Part::Verbatim(text)) => self.out.push_str(text),
                None => {}
            }
        }
    }

    fn binding(&self, mut id: Id) -> Binding {
        let graph = self.graph;
        let own = match graph.node(id) {
            Node::Number(bits) if f64::from_bits(bits) < 0.0 => Binding::Negation,
            Node::Number(bits)
                if self.notation != Notation::Text
                    && number::exact(f64::from_bits(bits)).contains('e') =>
            {
                Binding::Product
            }
            Node::Neg(_) => Binding::Negation,
            Node::Binary(Binary::Add | Binary::Sub, ..) => Binding::Sum,
            Node::Binary(Binary::Mul | Binary::Div, ..) => Binding::Product,
            Node::Binary(Binary::Pow, ..) => Binding::Power,
            Node::Call(Func::Exp, _) if self.notation != Notation::Text => Binding::Power,
            Node::Loop(_) if self.notation != Notation::Text => Binding::Negation,
            _ => Binding::Atom,
        };
        // A product that begins with a minus sign needs the brackets of a negation.
        for _ in 0..64 {
            match graph.node(id) {
                Node::Binary(Binary::Mul | Binary::Div, first, _) => id = first,
                Node::Neg(_) => return Binding::Negation,
                _ if graph.as_number(id).is_some_and(|value| value < 0.0) => {
                    return Binding::Negation;
                }
                _ => break,
            }
        }
        own
    }

    fn operand(&mut self, id: Id, least: Binding) {
        if let Some(name) = self.abbreviations.get(&id).cloned() {
            self.name(&name);
        } else if self.binding(id) < least {
            self.fill(BRACKETS, &[Part::Operand(id, Binding::Any)]);
        } else {
            limits::deep(|| self.expression(id));
        }
    }

    fn expression(&mut self, id: Id) {
        if self.out.len() > self.most_bytes {
            return self.fill(["…", r"\dots", "<mo>…</mo>"], &[]);
        }
        let symbols = &self.graph.symbols;
        let plain = |id| Part::Operand(id, Binding::Any);
        let named = |names: &'a [String], number: u32| {
            names.get(number as usize).map_or("?", String::as_str)
        };
        match self.graph.node(id) {
            Node::Number(bits) => self.number(f64::from_bits(bits)),
            Node::Pi if symbols.variables.iter().any(|name| name == "pi") => self.name("π"),
            Node::Pi => self.name("pi"),
            Node::Euler if symbols.variables.iter().any(|name| name == "e") => {
                self.fill(["exp(1)", r"\exp(1)", "<mi>exp(1)</mi>"], &[])
            }
            Node::Euler => self.name("e"),
            Node::Size => self.name("n"),
            Node::Variable(number) => self.name(named(&symbols.variables, number)),
            Node::Index(number) => self.name(named(&symbols.indices, number)),
            Node::Column(number) => self.name(named(&symbols.columns, number)),
            Node::Element(index) => self.entry(symbols.vector.as_deref().unwrap_or("x"), index),
            Node::Entry(number, index) => self.entry(named(&symbols.variables, number), index),
            Node::Lookup(table, index) => self.entry(&symbols.tables[table as usize].0, index),
            Node::Subscripts(earlier, last) => {
                let is_leaf = |index: &Id| self.graph.node(*index).children().next().is_none();
                let text =
                    if self.graph.subscripts(id).iter().all(is_leaf) { "@,@" } else { "@, @" };
                self.fill([text, "@,@", "@<mo>,</mo>@"], &[plain(earlier), plain(last)]);
            }
            Node::Neg(a) => {
                self.fill(["-@", "-@", "<mo>−</mo>@"], &[Part::Operand(a, Binding::Product)])
            }
            Node::Call(func, a) => self.call(func, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::If(condition, then, otherwise) if self.notation == Notation::Text => {
                self.fill(
                    ["if(@, @, @)"; 3],
                    &[Part::Condition(condition), plain(then), plain(otherwise)],
                );
            }
            Node::If(condition, then, otherwise) => {
                let cases = [
                    "",
                    r"\begin{cases} @ & \text{if } @ \\ @ & \text{otherwise} \end{cases}",
                    "<mrow><mo>{</mo><mtable><mtr><mtd>@</mtd><mtd><mtext>if&#160;</mtext>@</mtd></mtr><mtr><mtd>@</mtd><mtd><mtext>otherwise</mtext></mtd></mtr></mtable></mrow>",
                ];
                self.fill(cases, &[plain(then), Part::Condition(condition), plain(otherwise)]);
            }
            Node::Loop(l) => self.repeated(l),
        }
    }

    fn entry(&mut self, name: &str, subscripts: Id) {
        // LaTeX refuses the two subscripts of `u1[i]` unless the first is grouped.
        let latex = if name.ends_with(|c: char| c.is_ascii_digit()) { "{@}_{@}" } else { "@_{@}" };
        self.fill(
            ["@[@]", latex, "<msub>@<mrow>@</mrow></msub>"],
            &[Part::Name(name), Part::Operand(subscripts, Binding::Any)],
        );
    }

    /// `a && b` is stored as `if(a, b, 0)`, and `a || b` as `if(a, 1, b)`.
    fn condition(&mut self, id: Id) {
        let Node::If(a, then, otherwise) = self.graph.node(id) else {
            return self.expression(id);
        };
        let (joint, b) = match self.graph.is(otherwise, 0.0) {
            true => ([" && ", r" \land ", "<mo>∧</mo>"], then),
            false => ([" || ", r" \lor ", "<mo>∨</mo>"], otherwise),
        };
        let side = |printer: &mut Self, id| match printer.graph.node(id) {
            Node::If(..) => limits::deep(|| printer.fill(BRACKETS, &[Part::Condition(id)])),
            Node::Number(_) => printer.fill(
                ["@ != 0", r"@ \ne 0", "@<mo>≠</mo><mn>0</mn>"],
                &[Part::Operand(id, Binding::Any)],
            ),
            _ => printer.expression(id),
        };
        side(self, a);
        self.fill(joint, &[]);
        side(self, b);
    }

    fn number(&mut self, value: f64) {
        if value < 0.0 {
            self.fill(["-", "-", "<mo>−</mo>"], &[]);
        }
        let text = number::exact(value.abs());
        match text.split_once('e') {
            Some((mantissa, exponent)) => {
                let template = [
                    "@e@",
                    r"@ \times 10^{@}",
                    "<mn>@</mn><mo>×</mo><msup><mn>10</mn><mn>@</mn></msup>",
                ];
                self.fill(template, &[Part::Verbatim(mantissa), Part::Verbatim(exponent)]);
            }
            None => self.fill(["@", "@", "<mn>@</mn>"], &[Part::Verbatim(&text)]),
        }
    }

    fn name(&mut self, name: &str) {
        let (stem, digits) =
            name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let greek =
            GREEK.iter().find(|(spelt, letter)| *spelt == name || name.chars().eq([*letter]));
        let written = match (self.notation, greek) {
            (Notation::Text, _) if is_name(name) || name == "π" => name.to_string(),
            (Notation::Text, _) if name.contains('`') => format!("\"{name}\""),
            (Notation::Text, _) => format!("`{name}`"),
            _ if is_name(name) && !digits.is_empty() => {
                return self.fill(
                    ["", "@_{@}", "<msub>@<mn>@</mn></msub>"],
                    &[Part::Name(stem), Part::Verbatim(digits)],
                );
            }
            (Notation::Latex, Some((spelt, _))) => format!(r"\{spelt}"),
            (Notation::Latex, None) if name.len() == 1 && name != "_" && is_name(name) => {
                name.to_string()
            }
            (Notation::Latex, None) => format!(r"\textit{{{}}}", escape_latex(name)),
            (Notation::MathMl, Some((_, letter))) => format!("<mi>{letter}</mi>"),
            (Notation::MathMl, None) => format!("<mi>{}</mi>", escape_markup(name)),
        };
        self.out.push_str(&written);
    }

    fn call(&mut self, func: Func, a: Id) {
        let argument = Part::Operand(a, Binding::Any);
        match func {
            Func::Sqrt => self.fill(["sqrt(@)", r"\sqrt{@}", "<msqrt>@</msqrt>"], &[argument]),
            Func::Exp => {
                self.fill(["exp(@)", "e^{@}", "<msup><mi>e</mi><mrow>@</mrow></msup>"], &[argument])
            }
            Func::Abs => self.fill(
                ["abs(@)", r"\left|@\right|", "<mrow><mo>|</mo>@<mo>|</mo></mrow>"],
                &[argument],
            ),
            _ => {
                let in_latex = matches!(
                    func,
                    Func::Log
                        | Func::Sin
                        | Func::Cos
                        | Func::Tan
                        | Func::Sinh
                        | Func::Cosh
                        | Func::Tanh
                );
                self.fill(
                    ["@", if in_latex { r"\@" } else { r"\operatorname{@}" }, "<mi>@</mi>"],
                    &[Part::Verbatim(func.name())],
                );
                self.fill(BRACKETS, &[argument]);
            }
        }
    }

    fn begins_with_digit(&self, id: Id) -> bool {
        match self.graph.node(id) {
            Node::Binary(Binary::Pow, base, _) => self.graph.as_number(base).is_some(),
            node => matches!(node, Node::Number(_)),
        }
    }

    fn binary(&mut self, op: Binary, a: Id, b: Id) {
        use Binding::{Any, Atom, Negation, Power, Product};
        let in_line = self.notation == Notation::Text;
        let pair = |name: &'static str, printer: &mut Self| {
            printer.fill(["@", r"\operatorname{@}", "<mi>@</mi>"], &[Part::Verbatim(name)]);
            (
                ["(@, @)", r"\left(@, @\right)", "<mrow><mo>(</mo>@<mo>,</mo>@<mo>)</mo></mrow>"],
                Any,
                Any,
            )
        };
        // A big operator takes in all that follows it, so it needs no brackets at the end of a sum.
        let is_loop = |id| matches!(self.graph.node(id), Node::Loop(_));
        let (term, first_factor) =
            (if is_loop(b) { Any } else { Product }, if is_loop(a) { Product } else { Negation });
        let (template, left, right) = match op {
            Binary::Add => (["@ + @", "@ + @", "@<mo>+</mo>@"], Any, term),
            Binary::Sub => (["@ - @", "@ - @", "@<mo>−</mo>@"], Any, term),
            Binary::Mul if self.begins_with_digit(b) => {
                (["@*@", r"@ \cdot @", "@<mo>⋅</mo>@"], first_factor, Power)
            }
            Binary::Mul => (["@*@", "@ @", "@<mspace width=\"0.15em\"/>@"], first_factor, Power),
            Binary::Div if in_line => (["@/@"; 3], Negation, Power),
            Binary::Div => {
                (["", r"\frac{@}{@}", "<mfrac><mrow>@</mrow><mrow>@</mrow></mfrac>"], Any, Any)
            }
            Binary::Pow => (
                ["@^@", "@^{@}", "<msup><mrow>@</mrow><mrow>@</mrow></msup>"],
                Atom,
                if in_line { Atom } else { Any },
            ),
            Binary::Atan2 | Binary::Min | Binary::Max | Binary::Hypot => pair(op.name(), self),
            Binary::BesselJ | Binary::BesselI | Binary::Polygamma => pair(op.name(), self),
            Binary::Less => (["@ < @", "@ < @", "@<mo>&lt;</mo>@"], Any, Any),
            Binary::LessOrEqual => (["@ <= @", r"@ \le @", "@<mo>≤</mo>@"], Any, Any),
            Binary::Greater => (["@ > @", "@ > @", "@<mo>&gt;</mo>@"], Any, Any),
            Binary::GreaterOrEqual => (["@ >= @", r"@ \ge @", "@<mo>≥</mo>@"], Any, Any),
            Binary::Equal => (["@ == @", "@ = @", "@<mo>=</mo>@"], Any, Any),
            Binary::NotEqual => (["@ != @", r"@ \ne @", "@<mo>≠</mo>@"], Any, Any),
        };
        self.fill(template, &[Part::Operand(a, left), Part::Operand(b, right)]);
    }

    fn repeated(&mut self, l: Loop) {
        let head = match l.kind {
            LoopKind::Sum => ["sum", r"\sum", "<munderover><mo>∑</mo>"],
            LoopKind::Product => ["prod", r"\prod", "<munderover><mo>∏</mo>"],
            LoopKind::Each => ["each", r"\operatorname*{each}", "<munderover><mi>each</mi>"],
        };
        self.fill(head, &[]);
        let index = Part::Name(&self.graph.symbols.indices[l.index as usize]);
        let term = Part::Operand(
            l.term,
            if self.notation == Notation::Text { Binding::Any } else { Binding::Product },
        );
        let rest = [
            "(@, @, @, @)",
            "_{@=@}^{@} @",
            "<mrow>@<mo>=</mo>@</mrow><mrow>@</mrow></munderover>@",
        ];
        self.fill(
            rest,
            &[index, Part::Operand(l.from, Binding::Any), Part::Operand(l.to, Binding::Any), term],
        );
    }
}
