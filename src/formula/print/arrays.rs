//! Whole arrays and the operations on them.

use super::{BRACKETS, Binding, Part, Printer, Template};
use crate::formula::array::{Pairing, Reduction, Unary};
use crate::formula::parse::lexer::is_name;
use crate::formula::{Binary, Id, Node, Notation};

const JUXTAPOSED: Template = ["@*@", "@ @", "@<mspace width=\"0.15em\"/>@"];

impl Printer<'_> {
    /// A table's name, such as `A` or `d.hours`. One that was typed as a list is named by that.
    pub fn table(&mut self, number: u32) {
        let name = &self.graph.symbols.tables[number as usize].0;
        if self.notation == Notation::Text
            && (name.starts_with('[') || name.split('.').all(is_name))
        {
            self.out.push_str(name);
        } else {
            self.name(name);
        }
    }

    pub fn of_array(&mut self, op: Unary, a: Id) {
        let template = match op {
            Unary::Transpose => {
                let template = ["@'", r"{@}^{\top}", "<msup><mrow>@</mrow><mo>⊤</mo></msup>"];
                return self.fill(template, &[Part::Operand(a, Binding::Atom)]);
            }
            Unary::Listed => match self.graph.node(a) {
                Node::Loop(l)
                    if self.graph.node(l.term) == Node::Index(l.index)
                        && self.graph.symbols.indices[l.index as usize] == ":" =>
                {
                    return self.fill(
                        ["@:@", "@:@", "@<mo>:</mo>@"],
                        &[l.from, l.to].map(|end| Part::Operand(end, Binding::Any)),
                    );
                }
                _ => ["@"; 3],
            },
            Unary::Diag => return self.of_several("diag", &[a]),
            Unary::Eye => ["eye(@)", "I_{@}", "<msub><mi>I</mi><mrow>@</mrow></msub>"],
            Unary::Ones => ["ones(@)", r"\mathbf{1}_{@}", "<msub><mn>𝟏</mn><mrow>@</mrow></msub>"],
            Unary::Reduce(Reduction::SumSq) => [
                "sumsq(@)",
                r"\left\|@\right\|^2",
                "<msup><mrow><mo>‖</mo>@<mo>‖</mo></mrow><mn>2</mn></msup>",
            ],
            Unary::Reduce(Reduction::Norm2) => {
                ["norm(@)", r"\left\|@\right\|", "<mrow><mo>‖</mo>@<mo>‖</mo></mrow>"]
            }
            Unary::Reduce(Reduction::Norm1) => [
                "norm(@, 1)",
                r"\left\|@\right\|_1",
                "<msub><mrow><mo>‖</mo>@<mo>‖</mo></mrow><mn>1</mn></msub>",
            ],
            Unary::Reduce(Reduction::NormInf) => [
                "norm(@, inf)",
                r"\left\|@\right\|_\infty",
                "<msub><mrow><mo>‖</mo>@<mo>‖</mo></mrow><mi>∞</mi></msub>",
            ],
            Unary::Reduce(other) => return self.of_several(other.name(), &[a]),
        };
        self.fill(template, &[Part::Operand(a, Binding::Any)]);
    }

    pub fn of_arrays(&mut self, op: Pairing, a: Id, b: Id) {
        match op {
            Pairing::Product => {
                self.fill(JUXTAPOSED, &[a, b].map(|own| Part::Operand(own, self.as_factor(own))))
            }
            Pairing::Dot => self.of_several("dot", &[a, b]),
            Pairing::Interp => {
                self.of_several("interp", &[vec![a], self.graph.subscripts(b)].concat())
            }
            Pairing::Part => {
                let lengths = self.graph.dimensions(a).into_iter().flatten();
                self.fill(["", "{", "<msub><mrow>"], &[]);
                match self.graph.node(a) {
                    Node::Arrays(Pairing::Part, ..) => {
                        self.fill(BRACKETS, &[Part::Operand(a, Binding::Any)])
                    }
                    _ => self.operand(a, Binding::Atom),
                }
                self.fill(["[", "}_{", "</mrow><mrow>"], &[]);
                for (axis, (subscript, length)) in
                    self.graph.subscripts(b).into_iter().zip(lengths).enumerate()
                {
                    self.fill(if axis == 0 { [""; 3] } else { [",", ",", "<mo>,</mo>"] }, &[]);
                    match self.graph.as_range(subscript) {
                        Some([from, to]) if self.graph.is(from, 1.0) && to == length => {
                            self.fill([":", ":", "<mo>:</mo>"], &[])
                        }
                        _ => self.operand(subscript, Binding::Any),
                    }
                }
                self.fill(["]", "}", "</mrow></msub>"], &[]);
            }
            Pairing::Stack => {
                let (mut first, mut later) = (a, vec![b]);
                while let Node::Arrays(Pairing::Stack, a, b) = self.graph.node(first) {
                    first = a;
                    later.push(b);
                }
                self.fill(
                    ["[@", r"\left[@", "<mrow><mo>[</mo>@"],
                    &[Part::Operand(first, Binding::Any)],
                );
                for item in later.into_iter().rev() {
                    self.fill([", @", ", @", "<mo>,</mo>@"], &[Part::Operand(item, Binding::Any)]);
                }
                self.fill(["]", r"\right]", "<mo>]</mo></mrow>"], &[]);
            }
        }
    }

    /// A matrix product needs no brackets inside another.
    fn as_factor(&self, id: Id) -> Binding {
        let is_chain = matches!(self.graph.node(id), Node::Arrays(Pairing::Product, ..));
        if is_chain { Binding::Product } else { Binding::Power }
    }

    /// The template and the bindings of an operation on each entry, if they are not those of numbers.
    pub fn between_arrays(&self, op: Binary, a: Id, b: Id) -> Option<(Template, Binding, Binding)> {
        let is_chain = |id: Id| self.as_factor(id) == Binding::Product;
        let left = if is_chain(a) { Binding::Power } else { Binding::Negation };
        let is_text = self.notation == Notation::Text;
        Some(match (op, self.graph.is_array(a), self.graph.is_array(b)) {
            (Binary::Mul, true, true) => {
                (["@ .* @", r"@ \odot @", "@<mo>⊙</mo>@"], left, Binding::Power)
            }
            (Binary::Mul, false, _) if is_chain(b) => {
                (JUXTAPOSED, Binding::Negation, Binding::Product)
            }
            (Binary::Div, _, true) if is_text => (["@ ./ @"; 3], left, Binding::Power),
            (Binary::Pow, true, _) | (Binary::Pow, _, true) if is_text => {
                (["@.^@"; 3], Binding::Atom, Binding::Atom)
            }
            (Binary::Pow, true, _) => (
                ["", r"@^{\circ @}", "<msup><mrow>@</mrow><mrow><mo>∘</mo>@</mrow></msup>"],
                Binding::Atom,
                Binding::Negation,
            ),
            _ => return None,
        })
    }
}
