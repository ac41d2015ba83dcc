//! One tape as a function that runs over a stretch of rows. It rounds as the interpreter does.

use memmap2::{Mmap, MmapMut};

use super::assembler::{Assembler, Beyond, Op, Operand, Register};
use crate::eval::lanes::WIDTH;
use crate::eval::tape::{Code, Instruction, Tape};
use crate::formula::{Binary, Func};

/// A round works on this many vectors side by side, if their registers fit. One alone leaves the
/// processor waiting for each result.
const MOST_WAYS: usize = 2;
const REGISTERS: usize = 32;
/// Each way has so many registers for what is in between, and then the tape's own.
const SPARES: usize = 2;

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
    ways: usize,
    pointers: usize,
}

#[derive(Default)]
struct Writer {
    assembler: Assembler,
    numbers: Vec<f64>,
    /// The registers of each way.
    each: Register,
}

impl Writer {
    fn spare(&self, number: Register) -> Register {
        self.assembler.way * self.each + number
    }

    /// Where the present way has a register of the tape.
    fn own(&self, register: u32) -> Register {
        self.spare(SPARES as Register + register as Register)
    }

    /// Writes the same for each of the `ways`.
    fn for_ways(
        &mut self,
        ways: usize,
        write: impl Fn(&mut Self) -> Option<Register>,
    ) -> Option<()> {
        (0..ways as u8).try_for_each(|way| {
            self.assembler.way = way;
            write(self).map(drop)
        })
    }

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
        let number = self.load(self.spare(1), number);
        self.apply(op, to, number, b)
    }

    /// a to a positive `power`, by repeated squaring.
    fn raise(&mut self, a: Register, power: u32) -> Register {
        let (mut square, mut product) = (a, None);
        for bit in 0..=power.ilog2() {
            if bit > 0 {
                square = self.apply(Op::Mul, self.spare(1), square, square);
            }
            product = match product {
                _ if power >> bit & 1 == 0 => product,
                Some(earlier) => Some(self.apply(Op::Mul, self.spare(0), earlier, square)),
                None => Some(self.apply(Op::Load, self.spare(0), 0, square)),
            };
        }
        self.spare(0)
    }

    fn write(&mut self, Instruction { code, result, operands }: Instruction) -> Option<Register> {
        let (to, [a, b, c], spare) =
            (self.own(result), operands.map(|operand| self.own(operand)), self.spare(0));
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
    /// of the `outputs`. None if this processor or this system cannot run it.
    pub fn new(tape: &Tape, outputs: &[u32], motions: &[Motion]) -> Option<Self> {
        let leaves: Vec<_> = tape.variables.iter().chain(&tape.columns).collect();
        let outputs = (leaves.len()..).zip(outputs);
        let (summed, added): (Vec<_>, Vec<_>) =
            outputs.partition(|(k, _)| motions[*k] == Motion::Stays);
        let each = SPARES + tape.registers;
        let ways = Some(REGISTERS.checked_sub(summed.len())? / each)
            .filter(|ways| *ways > 0 && is_supported())?
            .min(MOST_WAYS);
        let sums: Vec<_> =
            summed.into_iter().zip((ways * each) as Register..REGISTERS as Register).collect();
        let mut writer = Writer { each: each as Register, ..Writer::default() };
        for (register, value) in &tape.constants {
            writer.for_ways(ways, |writer| Some(writer.load(writer.own(*register), *value)))?;
        }
        sums.iter().for_each(|(_, sum)| _ = writer.load(*sum, 0.0));
        writer.assembler.begin_loop();
        for (k, (register, _)) in leaves.into_iter().enumerate() {
            writer.assembler.fetch_pointer(k);
            writer.for_ways(ways, |writer| {
                let (to, out) = (writer.own(*register), &mut writer.assembler);
                match motions[k] {
                    Motion::Stays => out.broadcast(to, Operand::First),
                    Motion::Moves => out.emit(Op::Load, to, 0, Operand::Rows, Beyond::Zeroed),
                }
                Some(to)
            })?;
        }
        for instruction in &tape.instructions {
            writer.for_ways(ways, |writer| writer.write(*instruction))?;
        }
        for (k, term) in added {
            writer.assembler.fetch_pointer(k);
            writer.for_ways(ways, |writer| {
                let (spare, term, out) =
                    (writer.spare(0), writer.own(*term), &mut writer.assembler);
                out.emit(Op::Add, spare, term, Operand::Rows, Beyond::Zeroed);
                out.emit(Op::Store, spare, 0, Operand::Rows, Beyond::Kept);
                Some(spare)
            })?;
        }
        for ((_, term), sum) in &sums {
            writer.for_ways(ways, |writer| {
                let term = Operand::Register(writer.own(**term));
                writer.assembler.emit(Op::Add, *sum, *sum, term, Beyond::Kept);
                Some(*sum)
            })?;
        }
        let Writer { assembler: mut out, numbers, .. } = writer;
        out.end_loop(ways as u8);
        for ((k, _), sum) in sums {
            out.fetch_pointer(k);
            out.emit(Op::Store, sum, 0, Operand::First, Beyond::Computed);
        }
        out.finish();
        let mut code = MmapMut::map_anon(out.code.len()).ok()?;
        code.copy_from_slice(&out.code);
        Some(Self { code: code.make_exec().ok()?, numbers, ways, pointers: motions.len() })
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
        assert_eq!(pointers.len(), self.pointers);
        let whole = rows.saturating_sub(1) & !(self.ways * WIDTH - 1);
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
