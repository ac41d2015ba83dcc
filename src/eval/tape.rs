//! A graph without loops as straight-line code over reusable registers.

use super::functions;
use crate::formula::{Binary, Func, Graph, Id, Node};

pub type Register = u32;

#[derive(Clone, Copy, Debug)]
pub enum Code {
    Neg,
    Call(Func),
    Binary(Binary),
    /// A small whole power, by repeated squaring.
    Power(i32),
    Select,
    /// An operation with a number, which then takes up no register.
    Times(f64),
    Plus(f64),
    TakenFrom(f64),
    Dividing(f64),
    /// Two operations, rounded as they are apart, with no register between: k·(a·b) + c, a·b − c,
    /// k·a + b, (k·a)·b and k·(a·b).
    ProductPlus(f64),
    ProductMinus,
    TimesPlus(f64),
    TimesProduct(f64),
    ProductTimes(f64),
}

impl Code {
    /// The work for one row, in units of one vector addition per lane.
    pub fn cost(self) -> usize {
        match self {
            Self::Call(Func::Abs | Func::Sign | Func::Floor | Func::Ceil) => 1,
            Self::Binary(Binary::Div) | Self::Dividing(_) | Self::Power(..0) => 5,
            Self::Call(Func::Sqrt) => 8,
            Self::Call(func) if functions::is_vectorised(func) => 16,
            Self::Binary(Binary::Pow) => 40,
            Self::Binary(op) if op.has_order() => 400,
            Self::Call(_) | Self::Binary(Binary::Atan2 | Binary::Hypot) => 100,
            _ => 1,
        }
    }
}

/// The exponent `id`, if repeated squaring serves for it.
pub fn small_power(graph: &Graph, id: Id) -> Option<i32> {
    let power = graph.as_number(id)?;
    (power.fract() == 0.0 && power.abs() <= 16.0).then_some(power as i32)
}

/// The instruction for `id` and the nodes that it reads; none for a leaf.
pub fn code_of(graph: &Graph, id: Id) -> Option<(Code, [Option<Id>; 3])> {
    let unary = |code, a| (code, [Some(a), None, None]);
    Some(match graph.node(id) {
        Node::Neg(a) => unary(Code::Neg, a),
        Node::Call(func, a) => unary(Code::Call(func), a),
        Node::Binary(op, a, b) => match (op, graph.as_number(a), graph.as_number(b)) {
            (Binary::Pow, _, Some(0.5)) => unary(Code::Call(Func::Sqrt), a),
            (Binary::Pow, ..) if let Some(k) = small_power(graph, b) => unary(Code::Power(k), a),
            (Binary::Mul, Some(c), _) => unary(Code::Times(c), b),
            (Binary::Add, Some(c), _) => unary(Code::Plus(c), b),
            (Binary::Add, _, Some(c)) => unary(Code::Plus(c), a),
            (Binary::Sub, _, Some(c)) => unary(Code::Plus(-c), a),
            (Binary::Sub, Some(c), _) => unary(Code::TakenFrom(c), b),
            (Binary::Div, Some(c), _) => unary(Code::Dividing(c), b),
            _ => (Code::Binary(op), [Some(a), Some(b), None]),
        },
        Node::If(a, b, c) => (Code::Select, [a, b, c].map(Some)),
        _ => return None,
    })
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub code: Code,
    pub result: Register,
    pub operands: [Register; 3],
}

impl Instruction {
    /// The one instruction that does this one and then `next`, which alone reads its result.
    fn fused(self, next: Self) -> Option<Self> {
        use Binary::{Add, Mul, Sub};
        let is_first = next.operands[0] == self.result;
        let ([a, b, _], other) = (self.operands, next.operands[usize::from(is_first)]);
        let (first, b) =
            if let Code::Power(2) = self.code { (Code::Binary(Mul), a) } else { (self.code, b) };
        let (code, operands) = match (first, next.code) {
            (Code::Binary(Mul), Code::Times(k)) => (Code::ProductTimes(k), [a, b, 0]),
            _ if other == self.result => return None,
            (Code::Binary(Mul), Code::Binary(Add)) => (Code::ProductPlus(1.0), [a, b, other]),
            (Code::Binary(Mul), Code::Binary(Sub)) if is_first => {
                (Code::ProductMinus, [a, b, other])
            }
            (Code::Binary(Mul), Code::Binary(Sub)) => (Code::ProductPlus(-1.0), [a, b, other]),
            (Code::Times(k), Code::Binary(Add)) => (Code::TimesPlus(k), [a, other, 0]),
            (Code::Times(k), Code::Binary(Sub)) if !is_first => {
                (Code::TimesPlus(-k), [a, other, 0])
            }
            (Code::Times(k), Code::Binary(Mul)) => (Code::TimesProduct(k), [a, other, 0]),
            _ => return None,
        };
        Some(Self { code, operands, ..next })
    }
}

#[derive(Debug, Default)]
pub struct Tape {
    pub constants: Vec<(Register, f64)>,
    /// Registers to fill from the stage's inputs, by variable number.
    pub variables: Vec<(Register, u32)>,
    /// Registers to fill from the stage's data, by column number.
    pub columns: Vec<(Register, u32)>,
    pub instructions: Vec<Instruction>,
    pub outputs: Vec<Register>,
    pub registers: usize,
}

impl Tape {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let nodes = graph.reachable(roots);
        let mut places = vec![Place::default(); graph.size()];
        let codes = nodes.iter().filter_map(|id| code_of(graph, *id));
        // A root has a reader that never comes, so its register is never reused.
        for id in codes.flat_map(|(_, reads)| reads).flatten().chain(roots.iter().copied()) {
            places[id.place()].readers += 1;
        }
        let mut tape = Self { instructions: Vec::with_capacity(nodes.len()), ..Self::default() };
        let mut free = Vec::new();
        for id in nodes {
            let Some((code, reads)) = code_of(graph, id) else {
                if places[id.place()].readers > 0 {
                    places[id.place()].register = tape.add_leaf(graph, id);
                }
                continue;
            };
            let (mut operands, unspent) = ([0; 3], free.len());
            for (operand, child) in operands.iter_mut().zip(reads.into_iter().flatten()) {
                let place = &mut places[child.place()];
                (*operand, place.readers) = (place.register, place.readers - 1);
                if place.readers == 0 && graph.as_number(child).is_none() {
                    free.push(place.register);
                }
            }
            let spent = tape
                .instructions
                .last()
                .filter(|last| free[unspent..].contains(&last.result))
                .copied();
            let result = free.pop().unwrap_or_else(|| tape.new_register());
            let next = Instruction { code, result, operands };
            let fused = spent.and_then(|last| last.fused(next));
            tape.instructions.truncate(tape.instructions.len() - usize::from(fused.is_some()));
            tape.instructions.push(fused.unwrap_or(next));
            places[id.place()].register = result;
        }
        tape.outputs = roots.iter().map(|root| places[root.place()].register).collect();
        tape
    }

    /// Leaves are filled before any instruction runs, so each needs a new register.
    fn add_leaf(&mut self, graph: &Graph, id: Id) -> Register {
        let register = self.new_register();
        match graph.node(id) {
            Node::Variable(number) => self.variables.push((register, number)),
            Node::Column(number) => self.columns.push((register, number)),
            _ => self.constants.push((register, graph.as_number(id).unwrap_or(f64::NAN))),
        }
        register
    }

    fn new_register(&mut self) -> Register {
        self.registers += 1;
        self.registers as Register - 1
    }

    /// The work of one row's instructions.
    pub fn cost(&self) -> usize {
        self.instructions.iter().map(|instruction| instruction.code.cost()).sum()
    }
}

#[derive(Clone, Default)]
struct Place {
    register: Register,
    readers: u32,
}
