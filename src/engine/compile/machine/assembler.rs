//! The few AVX-512 instructions on vectors of eight numbers that a routine needs, in the EVEX encoding.

/// zmm0 to zmm31.
pub type Register = u8;

/// The opcodes, in the map 0F.
#[derive(Clone, Copy)]
pub enum Op {
    Load = 0x10,
    Store = 0x11,
    Sqrt = 0x51,
    And = 0x54,
    Xor = 0x57,
    Add = 0x58,
    Mul = 0x59,
    Sub = 0x5c,
    Div = 0x5e,
}

#[derive(Clone, Copy)]
pub enum Operand {
    Register(Register),
    /// [rdx]: the entry that the pointer last fetched is at.
    First,
    /// [rdx + rax]: the present rows, counted from there.
    Rows,
    /// [rcx + 8k]: entry k of the numbers.
    Number(usize),
}

/// What becomes of the lanes beyond the last row, which the mask k1 marks.
#[derive(Clone, Copy)]
pub enum Beyond {
    Computed = 0,
    Kept = 0x01,
    Zeroed = 0x81,
}

/// Writes `fn(pointers, bytes of whole vectors, mask of the last vector, numbers)`, whose arguments
/// come in rdi, rsi, edx and rcx.
#[derive(Default)]
pub struct Assembler {
    pub code: Vec<u8>,
    /// Where the loop begins.
    top: usize,
}

impl Assembler {
    fn evex(
        &mut self,
        (map, opcode): (u8, u8),
        to: Register,
        first: Register,
        second: Operand,
        beyond: Beyond,
    ) {
        let (high, tail): (u8, Vec<u8>) = match second {
            Operand::Register(from) => (from >> 3, vec![0xc0 | from & 7]),
            Operand::First => (0, vec![0x02]),
            Operand::Rows => (0, vec![0x04, 0x02]),
            Operand::Number(k) => (0, [&[0x81][..], &(8 * k as u32).to_le_bytes()].concat()),
        };
        // The upper bits of each register's number are stored inverted.
        let extensions = (to >> 3 & 1) << 7 | high << 5 | (to >> 4) << 4;
        let (wide, long) =
            (0x85 | (!first & 15) << 3, 0x40 | (!first >> 4 & 1) << 3 | beyond as u8);
        self.code.extend([
            0x62,
            !extensions & 0xf0 | map,
            wide,
            long,
            opcode,
            tail[0] | (to & 7) << 3,
        ]);
        self.code.extend(&tail[1..]);
    }

    /// to ← first `op` second. An operation of one operand takes 0 as its `first`.
    pub fn emit(&mut self, op: Op, to: Register, first: Register, second: Operand, beyond: Beyond) {
        self.evex((1, op as u8), to, first, second, beyond);
    }

    pub fn broadcast(&mut self, to: Register, from: Operand) {
        self.evex((2, 0x19), to, 0, from, Beyond::Computed);
    }

    /// mov rdx, [rdi + 8k]
    pub fn fetch_pointer(&mut self, k: usize) {
        self.code.extend([0x48, 0x8b, 0x97].into_iter().chain((8 * k as u32).to_le_bytes()));
    }

    /// The body runs for each whole vector, and then once under the mask of the last.
    pub fn begin_loop(&mut self) {
        // kmovw k2, edx; kxnorw k1, k0, k0; xor eax, eax
        self.code.extend([0xc5, 0xf8, 0x92, 0xd2, 0xc5, 0xfc, 0x46, 0xc8, 0x31, 0xc0]);
        self.top = self.code.len();
        // cmp rax, rsi; jb over the next; kmovw k1, k2
        self.code.extend([0x48, 0x39, 0xf0, 0x72, 0x04, 0xc5, 0xf8, 0x90, 0xca]);
    }

    pub fn end_loop(&mut self) {
        // add rax, 64; cmp rax, rsi; jbe top
        self.code.extend([0x48, 0x83, 0xc0, 0x40, 0x48, 0x39, 0xf0, 0x0f, 0x86]);
        let back = self.top as i32 - (self.code.len() + 4) as i32;
        self.code.extend(back.to_le_bytes());
    }

    /// vzeroupper; ret
    pub fn finish(&mut self) {
        self.code.extend([0xc5, 0xf8, 0x77, 0xc3]);
    }
}
