//! A graph without loops as straight-line code over reusable registers.

use rustc_hash::FxHashMap;

use crate::symbolic::{Binary, Func, Graph, Id, Node};

pub type Register = u32;

#[derive(Clone, Copy, Debug)]
pub enum Code {
    Neg,
    Call(Func),
    Binary(Binary),
    /// A small whole power, by repeated squaring.
    Power(i32),
    Select,
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub code: Code,
    pub result: Register,
    pub operands: [Register; 3],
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
        let mut places: FxHashMap<Id, Place> =
            nodes.iter().map(|id| (*id, Place::default())).collect();
        let readers = nodes.iter().flat_map(|id| graph.node(*id).children());
        // A root has a reader that never comes, so its register is never reused.
        for id in readers.chain(roots.iter().copied()) {
            places.entry(id).or_default().readers += 1;
        }
        let mut tape = Self { instructions: Vec::with_capacity(nodes.len()), ..Self::default() };
        let mut free = Vec::new();
        for id in nodes {
            let mut operands = [0; 3];
            for (operand, child) in operands.iter_mut().zip(graph.node(id).children()) {
                let place = places.entry(child).or_default();
                (*operand, place.readers) = (place.register, place.readers - 1);
                if place.readers == 0 && graph.as_number(child).is_none() {
                    free.push(place.register);
                }
            }
            places.entry(id).or_default().register = tape.emit(graph, id, operands, &mut free);
        }
        tape.outputs = roots.iter().map(|root| places[root].register).collect();
        tape
    }

    fn emit(
        &mut self,
        graph: &Graph,
        id: Id,
        operands: [Register; 3],
        free: &mut Vec<Register>,
    ) -> Register {
        let code = match graph.node(id) {
            Node::Neg(_) => Code::Neg,
            Node::Call(func, _) => Code::Call(func),
            Node::Binary(Binary::Pow, _, b) => match graph.as_number(b) {
                Some(0.5) => Code::Call(Func::Sqrt),
                Some(power) if power.fract() == 0.0 && power.abs() <= 16.0 => {
                    Code::Power(power as i32)
                }
                _ => Code::Binary(Binary::Pow),
            },
            Node::Binary(op, ..) => Code::Binary(op),
            Node::If(..) => Code::Select,
            leaf => {
                // Leaves are filled before any instruction runs, so each needs a new register.
                let register = self.new_register();
                match leaf {
                    Node::Variable(number) => self.variables.push((register, number)),
                    Node::Column(number) => self.columns.push((register, number)),
                    _ => self.constants.push((register, graph.as_number(id).unwrap_or(f64::NAN))),
                }
                return register;
            }
        };
        let result = free.pop().unwrap_or_else(|| self.new_register());
        self.instructions.push(Instruction { code, result, operands });
        result
    }

    fn new_register(&mut self) -> Register {
        self.registers += 1;
        self.registers as Register - 1
    }

    /// The work of one row, in units of one vector addition per lane.
    pub fn cost(&self) -> usize {
        let cost = |instruction: &Instruction| match instruction.code {
            Code::Call(Func::Abs | Func::Sqrt) => 2,
            Code::Call(Func::Exp) => 12,
            Code::Call(_) | Code::Binary(Binary::Pow | Binary::Atan2) => 60,
            _ => 1,
        };
        self.instructions.iter().map(cost).sum()
    }
}

#[derive(Default)]
struct Place {
    register: Register,
    readers: u32,
}
