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

/// What becomes of the lanes beyond the last row.
#[derive(Clone, Copy)]
pub enum Beyond {
    Computed,
    Kept,
    Zeroed,
}

/// Writes `fn(pointers, bytes of the whole rounds, mask of the last round, numbers)`, whose arguments
/// come in rdi, rsi, edx and rcx.
#[derive(Default)]
pub struct Assembler {
    pub code: Vec<u8>,
    /// Which vector of a round, of two at most, the next instructions are for. Its mask is k1 or k3.
    pub way: u8,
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
            // A displacement of one byte counts in vectors.
            Operand::Rows => (0, vec![0x44, 0x02, self.way]),
            Operand::Number(k) => (0, [&[0x81][..], &(8 * k as u32).to_le_bytes()].concat()),
        };
        let mask = match beyond {
            Beyond::Computed => 0,
            Beyond::Kept => 1 + 2 * self.way,
            Beyond::Zeroed => 0x81 + 2 * self.way,
        };
        // The upper bits of each register's number are stored inverted.
        let extensions = (to >> 3 & 1) << 7 | high << 5 | (to >> 4) << 4;
        let (wide, long) = (0x85 | (!first & 15) << 3, 0x40 | (!first >> 4 & 1) << 3 | mask);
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

    /// The body runs for each whole round, and then once under the mask of the last.
    pub fn begin_loop(&mut self) {
        // kmovw k2, edx; kxnorw k1, k0, k0; xor eax, eax
        self.code.extend([0xc5, 0xf8, 0x92, 0xd2, 0xc5, 0xfc, 0x46, 0xc8, 0x31, 0xc0]);
        self.top = self.code.len();
        // cmp rax, rsi; jb over the next; kmovw k1, k2
        self.code.extend([0x48, 0x39, 0xf0, 0x72, 0x04, 0xc5, 0xf8, 0x90, 0xca]);
        // kshiftrw k3, k1, 8
        self.code.extend([0xc4, 0xe3, 0xf9, 0x30, 0xd9, 0x08]);
    }

    pub fn end_loop(&mut self, ways: u8) {
        // add rax, 64·ways; cmp rax, rsi; jbe top
        self.code.extend([0x48, 0x05, 64 * ways, 0, 0, 0, 0x48, 0x39, 0xf0, 0x0f, 0x86]);
        let back = self.top as i32 - (self.code.len() + 4) as i32;
        self.code.extend(back.to_le_bytes());
    }

    /// vzeroupper; ret
    pub fn finish(&mut self) {
        self.code.extend([0xc5, 0xf8, 0x77, 0xc3]);
    }
}
