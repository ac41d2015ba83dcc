//! One tape as a function that runs over a stretch of rows. It rounds as the interpreter does.

use memmap2::{Mmap, MmapMut};

use super::assembler::{Assembler, Beyond, Op, Operand, Register};
use crate::compile::lanes::WIDTH;
use crate::compile::tape::{Code, Instruction, Tape};
use crate::symbolic::{Binary, Func};

/// The last two registers hold what is in between.
const SPARE: [Register; 2] = [30, 31];

/// How a pointer is used from row to row.
#[derive(Clone, Copy, PartialEq)]
pub enum Motion {
    /// It is read again and again; or, for an output, the sum of each lane is written to it.
    Stays,
    /// It moves on by one entry, which is read or added to.
    Moves,
}

pub struct Routine {
    code: Mmap,
    numbers: Vec<f64>,
}

#[derive(Default)]
struct Writer {
    assembler: Assembler,
    numbers: Vec<f64>,
}

impl Writer {
    fn load(&mut self, to: Register, number: f64) -> Register {
        self.assembler.broadcast(to, Operand::Number(self.numbers.len()));
        self.numbers.push(number);
        to
    }

    fn apply(&mut self, op: Op, to: Register, a: Register, b: Register) -> Register {
        self.assembler.emit(op, to, a, Operand::Register(b), Beyond::Computed);
        to
    }

    /// to ← `number` op b.
    fn with(&mut self, number: f64, op: Op, to: Register, b: Register) -> Register {
        let number = self.load(SPARE[1], number);
        self.apply(op, to, number, b)
    }

    /// a to a positive `power`, by repeated squaring.
    fn raise(&mut self, a: Register, power: u32) -> Register {
        let (mut square, mut product) = (a, None);
        for bit in 0..=power.ilog2() {
            if bit > 0 {
                square = self.apply(Op::Mul, SPARE[1], square, square);
            }
            product = match product {
                _ if power >> bit & 1 == 0 => product,
                Some(earlier) => Some(self.apply(Op::Mul, SPARE[0], earlier, square)),
                None => Some(self.apply(Op::Load, SPARE[0], 0, square)),
            };
        }
        SPARE[0]
    }

    fn write(&mut self, Instruction { code, result, operands }: Instruction) -> Option<Register> {
        let (to, [a, b, c], spare) =
            (result as Register, operands.map(|operand| operand as Register), SPARE[0]);
        Some(match code {
            Code::Binary(Binary::Add) => self.apply(Op::Add, to, a, b),
            Code::Binary(Binary::Sub) => self.apply(Op::Sub, to, a, b),
            Code::Binary(Binary::Mul) => self.apply(Op::Mul, to, a, b),
            Code::Binary(Binary::Div) => self.apply(Op::Div, to, a, b),
            Code::Call(Func::Sqrt) => self.apply(Op::Sqrt, to, 0, a),
            Code::Call(Func::Abs) => self.with(f64::from_bits(u64::MAX >> 1), Op::And, to, a),
            Code::Neg => self.with(-0.0, Op::Xor, to, a),
            Code::Times(k) => self.with(k, Op::Mul, to, a),
            Code::Plus(k) => self.with(k, Op::Add, to, a),
            Code::TakenFrom(k) => self.with(k, Op::Sub, to, a),
            Code::Dividing(k) => self.with(k, Op::Div, to, a),
            Code::Power(power) if power != 0 => {
                let raised = self.raise(a, power.unsigned_abs());
                if power > 0 {
                    self.apply(Op::Load, to, 0, raised)
                } else {
                    self.with(1.0, Op::Div, to, raised)
                }
            }
            Code::ProductPlus(sign) => {
                self.apply(Op::Mul, spare, a, b);
                self.apply(if sign > 0.0 { Op::Add } else { Op::Sub }, to, c, spare)
            }
            Code::ProductMinus => {
                self.apply(Op::Mul, spare, a, b);
                self.apply(Op::Sub, to, spare, c)
            }
            Code::ProductTimes(k) => {
                self.apply(Op::Mul, spare, a, b);
                self.with(k, Op::Mul, to, spare)
            }
            Code::TimesPlus(k) | Code::TimesProduct(k) => {
                self.with(k, Op::Mul, spare, a);
                self.apply(
                    if let Code::TimesPlus(_) = code { Op::Add } else { Op::Mul },
                    to,
                    spare,
                    b,
                )
            }
            _ => return None,
        })
    }
}

impl Routine {
    /// There is a pointer, with its motion, for each variable of the `tape`, each column and each
    /// output. None if this processor or this system cannot run it.
    pub fn new(tape: &Tape, motions: &[Motion]) -> Option<Self> {
        let leaves: Vec<_> = tape.variables.iter().chain(&tape.columns).collect();
        let outputs = (leaves.len()..).zip(&tape.outputs);
        let sums: Vec<_> = outputs
            .clone()
            .filter(|(k, _)| motions[*k] == Motion::Stays)
            .zip(tape.registers..)
            .collect();
        if !is_supported() || tape.registers + sums.len() > SPARE[0].into() {
            return None;
        }
        let mut writer = Writer::default();
        let constants = tape.constants.iter().map(|(register, value)| (*register as usize, *value));
        for (register, value) in constants.chain(sums.iter().map(|(_, sum)| (*sum, 0.0))) {
            writer.load(register as Register, value);
        }
        writer.assembler.begin_loop();
        for (k, (register, _)) in leaves.into_iter().enumerate() {
            let (out, to) = (&mut writer.assembler, *register as Register);
            out.fetch_pointer(k);
            match motions[k] {
                Motion::Stays => out.broadcast(to, Operand::First),
                Motion::Moves => out.emit(Op::Load, to, 0, Operand::Rows, Beyond::Zeroed),
            }
        }
        tape.instructions
            .iter()
            .try_for_each(|instruction| writer.write(*instruction).map(drop))?;
        let Writer { assembler: mut out, numbers } = writer;
        for (k, term) in outputs.filter(|(k, _)| motions[*k] == Motion::Moves) {
            out.fetch_pointer(k);
            out.emit(Op::Add, SPARE[0], *term as Register, Operand::Rows, Beyond::Zeroed);
            out.emit(Op::Store, SPARE[0], 0, Operand::Rows, Beyond::Kept);
        }
        for ((_, term), sum) in &sums {
            out.emit(
                Op::Add,
                *sum as Register,
                *sum as Register,
                Operand::Register(**term as Register),
                Beyond::Kept,
            );
        }
        out.end_loop();
        for ((k, _), sum) in sums {
            out.fetch_pointer(k);
            out.emit(Op::Store, sum as Register, 0, Operand::First, Beyond::Computed);
        }
        out.finish();
        let mut code = MmapMut::map_anon(out.code.len()).ok()?;
        code.copy_from_slice(&out.code);
        Some(Self { code: code.make_exec().ok()?, numbers })
    }

    /// # Safety
    ///
    /// Each pointer that moves must be valid for `rows` numbers. One that stays must be valid for one
    /// number, or for a whole vector if it is an output's. Those of outputs must allow writing.
    pub unsafe fn run(&self, pointers: &[*const f64], rows: usize) {
        #[cfg(target_arch = "x86_64")]
        type Entry = unsafe extern "sysv64" fn(*const *const f64, usize, u32, *const f64);
        #[cfg(not(target_arch = "x86_64"))]
        type Entry = unsafe extern "C" fn(*const *const f64, usize, u32, *const f64);
        let whole = rows.saturating_sub(1) / WIDTH * WIDTH;
        // SAFETY: `new` wrote a function of this type, and only for a processor that can run it.
        unsafe {
            let entry = std::mem::transmute::<*const u8, Entry>(self.code.as_ptr());
            entry(
                pointers.as_ptr(),
                whole * size_of::<f64>(),
                (1 << (rows - whole)) - 1,
                self.numbers.as_ptr(),
            );
        }
    }
}

pub fn is_supported() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
    #[cfg(not(target_arch = "x86_64"))]
    false
}
