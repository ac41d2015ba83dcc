//! Operators and functions.

use super::{BRACKETS, Binding, Part, Printer};
use crate::formula::{Binary, Func, Id, Node, Notation};

/// How the name of `func` is typeset, in LaTeX and in MathML.
fn typeset_name(func: Func) -> [&'static str; 2] {
    use Func::{Cos, Cosh, Cot, Csc, Log, Sec, Sin, Sinh, Tan, Tanh};
    match func {
        Log | Sin | Cos | Tan | Cot | Sec | Csc | Sinh | Cosh | Tanh => [r"\@", "<mi>@</mi>"],
        Func::Asin => [r"\arcsin", "<mi>arcsin</mi>"],
        Func::Acos => [r"\arccos", "<mi>arccos</mi>"],
        Func::Atan => [r"\arctan", "<mi>arctan</mi>"],
        Func::Log2 => [r"\log_{2}", "<msub><mi>log</mi><mn>2</mn></msub>"],
        Func::Log10 => [r"\log_{10}", "<msub><mi>log</mi><mn>10</mn></msub>"],
        Func::Gamma => [r"\operatorname{\Gamma}", "<mi mathvariant=\"normal\">Γ</mi>"],
        Func::Digamma => [r"\operatorname{\psi}", "<mi>ψ</mi>"],
        Func::LambertW => [r"\operatorname{W}", "<mi mathvariant=\"normal\">W</mi>"],
        _ => [r"\operatorname{@}", "<mi>@</mi>"],
    }
}

impl Printer<'_> {
    pub fn call(&mut self, func: Func, a: Id) {
        let template = match func {
            Func::Sqrt => ["sqrt(@)", r"\sqrt{@}", "<msqrt>@</msqrt>"],
            Func::Cbrt => ["cbrt(@)", r"\sqrt[3]{@}", "<mroot><mrow>@</mrow><mn>3</mn></mroot>"],
            Func::Exp => ["exp(@)", "e^{@}", "<msup><mi>e</mi><mrow>@</mrow></msup>"],
            Func::Abs => ["abs(@)", r"\left|@\right|", "<mrow><mo>|</mo>@<mo>|</mo></mrow>"],
            Func::Floor => {
                ["floor(@)", r"\left\lfloor @\right\rfloor", "<mrow><mo>⌊</mo>@<mo>⌋</mo></mrow>"]
            }
            Func::Ceil => {
                ["ceil(@)", r"\left\lceil @\right\rceil", "<mrow><mo>⌈</mo>@<mo>⌉</mo></mrow>"]
            }
            Func::Lgamma => [
                "lgamma(@)",
                r"\log\left|\operatorname{\Gamma}\left(@\right)\right|",
                "<mi>log</mi><mrow><mo>|</mo><mi mathvariant=\"normal\">Γ</mi><mrow><mo>(</mo>@<mo>)</mo></mrow><mo>|</mo></mrow>",
            ],
            _ => {
                self.function_name(func);
                BRACKETS
            }
        };
        self.fill(template, &[Part::Operand(a, Binding::Any)]);
    }

    fn function_name(&mut self, func: Func) {
        let [latex, markup] = typeset_name(func);
        self.out.push_str(&["@", latex, markup][self.notation as usize].replace('@', func.name()));
    }

    /// Typesets sin²(x) and its like, if `base` and `power` are such.
    fn power_of_wave(&mut self, base: Id, power: Id) -> Option<()> {
        use Func::{Cos, Cosh, Cot, Csc, Sec, Sech, Sin, Sinh, Tan, Tanh};
        let Node::Call(func @ (Sin | Cos | Tan | Cot | Sec | Csc | Sinh | Cosh | Tanh | Sech), a) =
            self.graph.node(base)
        else {
            return None;
        };
        let is_whole = |power: &f64| *power > 1.0 && power.fract() == 0.0;
        self.graph
            .as_number(power)
            .filter(is_whole)
            .filter(|_| !self.abbreviations.contains_key(&base))?;
        self.fill(["", "", "<msup>"], &[]);
        self.function_name(func);
        self.fill(["", "^{@}", "<mrow>@</mrow></msup>"], &[Part::Operand(power, Binding::Any)]);
        self.fill(BRACKETS, &[Part::Operand(a, Binding::Any)]);
        Some(())
    }

    /// b, if `a − product` is a − b·floor(a/b).
    pub fn modulus(&self, a: Id, product: Id) -> Option<Id> {
        let Node::Binary(Binary::Mul, b, quotient) = self.graph.node(product) else { return None };
        let Node::Call(Func::Floor, ratio) = self.graph.node(quotient) else { return None };
        (self.graph.node(ratio) == Node::Binary(Binary::Div, a, b)).then_some(b)
    }

    pub fn of_several(&mut self, name: &str, arguments: &[Id]) {
        let latex =
            if ["min", "max"].contains(&name) { r"\@\left(" } else { r"\operatorname{@}\left(" };
        self.fill(["@(", latex, "<mi>@</mi><mrow><mo>(</mo>"], &[Part::Verbatim(name)]);
        for (place, argument) in arguments.iter().enumerate() {
            let template = if place == 0 { ["@"; 3] } else { [", @", ", @", "<mo>,</mo>@"] };
            self.fill(template, &[Part::Operand(*argument, Binding::Any)]);
        }
        self.fill([")", r"\right)", "<mo>)</mo></mrow>"], &[]);
    }

    /// The arguments of `max(a, b, c)`, which is stored as `max(max(a, b), c)`.
    fn chained(&self, op: Binary, mut first: Id, last: Id) -> Vec<Id> {
        let mut arguments = vec![last];
        while let Node::Binary(own, a, b) = self.graph.node(first)
            && own == op
            && !self.abbreviations.contains_key(&first)
        {
            arguments.push(b);
            first = a;
        }
        arguments.push(first);
        arguments.reverse();
        arguments
    }

    fn of_order(&mut self, op: Binary, order: Id, a: Id) {
        let template = match op {
            Binary::BesselJ => ["", "J_{@}", "<msub><mi>J</mi><mrow>@</mrow></msub>"],
            Binary::BesselI => ["", "I_{@}", "<msub><mi>I</mi><mrow>@</mrow></msub>"],
            _ => ["", r"\psi^{(@)}", "<msup><mi>ψ</mi><mrow><mo>(</mo>@<mo>)</mo></mrow></msup>"],
        };
        self.fill(template, &[Part::Operand(order, Binding::Any)]);
        self.fill(BRACKETS, &[Part::Operand(a, Binding::Any)]);
    }

    /// Whether the first thing that `id` prints is a minus sign that belongs to the whole product.
    fn has_own_sign(&self, mut id: Id) -> bool {
        while !self.abbreviations.contains_key(&id) {
            match self.graph.node(id) {
                Node::Binary(Binary::Mul, first, _) => id = first,
                Node::Neg(a) => return self.binding(a) >= Binding::Product,
                _ => return self.graph.as_number(id).is_some_and(|value| value < 0.0),
            }
        }
        false
    }

    pub fn minus_sign(&mut self) {
        if !std::mem::take(&mut self.drops_sign) {
            self.fill(["-", "-", "<mo>−</mo>"], &[]);
        }
    }

    fn begins_with_digit(&self, id: Id) -> bool {
        match self.graph.node(id) {
            Node::Binary(Binary::Pow, base, _) => self.graph.as_number(base).is_some(),
            node => matches!(node, Node::Number(_)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) {
        use Binding::{Any, Atom, Negation, Power, Product};
        let in_line = self.notation == Notation::Text;
        if op == Binary::Pow && !in_line && self.power_of_wave(a, b).is_some() {
            return;
        }
        // A big operator takes in all that follows it, so it needs no brackets at the end of a sum.
        let is_loop = |id| matches!(self.graph.node(id), Node::Loop(_));
        let (term, first_factor) =
            (if is_loop(b) { Any } else { Product }, if is_loop(a) { Product } else { Negation });
        let (template, left, right) = match op {
            Binary::Add => (["@ + @", "@ + @", "@<mo>+</mo>@"], Any, term),
            Binary::Sub if let Some(modulus) = self.modulus(a, b) => {
                return self.of_several("mod", &[a, modulus]);
            }
            Binary::Sub => (["@ - @", "@ - @", "@<mo>−</mo>@"], Any, term),
            _ if let Some(own) = self.between_arrays(op, a, b) => own,
            Binary::Mul if self.begins_with_digit(b) => {
                (["@*@", r"@ \cdot @", "@<mo>⋅</mo>@"], first_factor, Power)
            }
            Binary::Mul => (["@*@", "@ @", "@<mspace width=\"0.15em\"/>@"], first_factor, Power),
            Binary::Div if in_line => (["@/@"; 3], Negation, Power),
            Binary::Div => {
                // The sign goes before the fraction.
                if self.has_own_sign(a) {
                    self.minus_sign();
                    self.drops_sign = true;
                }
                (["", r"\frac{@}{@}", "<mfrac><mrow>@</mrow><mrow>@</mrow></mfrac>"], Any, Any)
            }
            Binary::Pow => (
                ["@^@", "@^{@}", "<msup><mrow>@</mrow><mrow>@</mrow></msup>"],
                Atom,
                if in_line { Atom } else { Any },
            ),
            Binary::BesselJ | Binary::BesselI | Binary::Polygamma if !in_line => {
                return self.of_order(op, a, b);
            }
            Binary::BesselJ | Binary::BesselI | Binary::Polygamma | Binary::Atan2 => {
                return self.of_several(op.name(), &[a, b]);
            }
            Binary::Min | Binary::Max | Binary::Hypot => {
                return self.of_several(op.name(), &self.chained(op, a, b));
            }
            Binary::Less => (["@ < @", "@ < @", "@<mo>&lt;</mo>@"], Any, Any),
            Binary::LessOrEqual => (["@ <= @", r"@ \le @", "@<mo>≤</mo>@"], Any, Any),
            Binary::Greater => (["@ > @", "@ > @", "@<mo>&gt;</mo>@"], Any, Any),
            Binary::GreaterOrEqual => (["@ >= @", r"@ \ge @", "@<mo>≥</mo>@"], Any, Any),
            Binary::Equal => (["@ == @", "@ = @", "@<mo>=</mo>@"], Any, Any),
            Binary::NotEqual => (["@ != @", r"@ \ne @", "@<mo>≠</mo>@"], Any, Any),
        };
        self.fill(template, &[Part::Operand(a, left), Part::Operand(b, right)]);
    }
}
