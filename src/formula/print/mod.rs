//! Expressions as text that parses back, as LaTeX, and as MathML.

mod arrays;
mod atoms;
mod operations;

use super::array::{Pairing, Reduction, Unary, Whole};
use super::parse::lexer::is_name;
use rustc_hash::FxHashMap;

use super::graph::{Graph, Id, Loop, LoopKind, Node};
use super::notation::Notation;
use super::operation::{Binary, Func};
use crate::support::{limits, number};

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
    Table(u32),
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
    /// Whether the next minus sign has been written already.
    drops_sign: bool,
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
            drops_sign: false,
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
                Some(Part::Table(table)) => self.table(*table),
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
            Node::Binary(Binary::Sub, a, b) if self.modulus(a, b).is_some() => Binding::Atom,
            Node::Binary(Binary::Add | Binary::Sub, ..) => Binding::Sum,
            Node::Binary(Binary::Mul | Binary::Div, ..) => Binding::Product,
            Node::Binary(Binary::Pow, ..) => Binding::Power,
            Node::Call(Func::Exp | Func::Lgamma, _) if self.notation != Notation::Text => {
                Binding::Power
            }
            Node::Loop(_) | Node::Array(Unary::Listed, _) if self.notation != Notation::Text => {
                Binding::Negation
            }
            Node::Arrays(Pairing::Product, ..) => Binding::Product,
            Node::Array(Unary::Transpose, _) => Binding::Power,
            Node::Array(Unary::Reduce(Reduction::SumSq), _) if self.notation != Notation::Text => {
                Binding::Power
            }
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
            Node::Lookup(table, index) => self.subscripted(Part::Table(table), index),
            Node::Whole(Whole::Variable(number)) => self.name(named(&symbols.variables, number)),
            Node::Whole(Whole::Vector) => self.name(symbols.vector.as_deref().unwrap_or("x")),
            Node::Whole(Whole::Table(table)) => self.table(table),
            Node::Array(op, a) => self.of_array(op, a),
            Node::Arrays(op, a, b) => self.of_arrays(op, a, b),
            Node::Subscripts(earlier, last) => {
                let is_leaf = |index: &Id| self.graph.node(*index).children().next().is_none();
                let text =
                    if self.graph.subscripts(id).iter().all(is_leaf) { "@,@" } else { "@, @" };
                self.fill([text, "@,@", "@<mo>,</mo>@"], &[plain(earlier), plain(last)]);
            }
            Node::Neg(a) => {
                self.minus_sign();
                self.operand(a, Binding::Product);
            }
            Node::Call(func, a) => self.call(func, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::If(condition, then, otherwise) if self.notation == Notation::Text => {
                self.fill(
                    ["if(@, @, @)"; 3],
                    &[Part::Condition(condition), plain(then), plain(otherwise)],
                );
            }
            Node::If(..) => self.cases(id),
            Node::Loop(l) => self.repeated(l),
        }
    }

    /// A chain of choices as one list of cases.
    fn cases(&mut self, mut id: Id) {
        let row = [
            "",
            r"@ & \text{if } @ \\ ",
            "<mtr><mtd>@</mtd><mtd><mtext>if&#160;</mtext>@</mtd></mtr>",
        ];
        let last = [
            "",
            r"@ & \text{otherwise} \end{cases}",
            "<mtr><mtd>@</mtd><mtd><mtext>otherwise</mtext></mtd></mtr></mtable></mrow>",
        ];
        self.fill(["", r"\begin{cases} ", "<mrow><mo>{</mo><mtable>"], &[]);
        while let Node::If(condition, then, otherwise) = self.graph.node(id) {
            self.fill(row, &[Part::Operand(then, Binding::Any), Part::Condition(condition)]);
            id = otherwise;
            if self.abbreviations.contains_key(&id) || self.out.len() > self.most_bytes {
                break;
            }
        }
        self.fill(last, &[Part::Operand(id, Binding::Any)]);
    }

    fn entry(&mut self, name: &str, subscripts: Id) {
        // LaTeX refuses the two subscripts of `u1[i]` unless the first is grouped.
        let latex = if name.ends_with(|c: char| c.is_ascii_digit()) { "{@}_{@}" } else { "@_{@}" };
        self.fill(
            ["@[@]", latex, "<msub>@<mrow>@</mrow></msub>"],
            &[Part::Name(name), Part::Operand(subscripts, Binding::Any)],
        );
    }

    fn subscripted(&mut self, array: Part, subscripts: Id) {
        let template = ["@[@]", "{@}_{@}", "<msub><mrow>@</mrow><mrow>@</mrow></msub>"];
        match array {
            Part::Table(table)
                if let name = &self.graph.symbols.tables[table as usize].0
                    && is_name(name) =>
            {
                self.entry(name, subscripts)
            }
            _ => self.fill(template, &[array, Part::Operand(subscripts, Binding::Any)]),
        }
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
        // A chain of one joint groups from the left, and needs no brackets.
        let is_and = |last| self.graph.is(last, 0.0);
        match self.graph.node(a) {
            Node::If(.., last) if is_and(last) == is_and(otherwise) => {
                limits::deep(|| self.condition(a))
            }
            _ => side(self, a),
        }
        self.fill(joint, &[]);
        side(self, b);
    }

    fn repeated(&mut self, l: Loop) {
        let head = match l.kind {
            LoopKind::Sum => ["sum", r"\sum", "<munderover><mo>∑</mo>"],
            LoopKind::Product => ["prod", r"\prod", "<munderover><mo>∏</mo>"],
            LoopKind::Max => ["max(each", r"\max\limits", "<munderover><mi>max</mi>"],
            LoopKind::Min => ["min(each", r"\min\limits", "<munderover><mi>min</mi>"],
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
        if matches!(l.kind, LoopKind::Max | LoopKind::Min) {
            self.fill([")", "", ""], &[]);
        }
    }
}
