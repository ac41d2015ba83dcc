//! The operations on whole arrays.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Whole {
    Variable(u32),
    /// The indexed variable of open size.
    Vector,
    Table(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Transpose,
    /// A vector as a diagonal matrix, or the diagonal of a matrix.
    Diag,
    /// The identity matrix and the vector of ones, whose operand is their length.
    Eye,
    Ones,
    /// The terms of an `each`.
    Listed,
    Reduce(Reduction),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    Sum,
    Product,
    Mean,
    SumSq,
    Max,
    Min,
    LogSumExp,
    Trace,
    Norm1,
    Norm2,
    NormInf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pairing {
    Product,
    Dot,
    /// An array, and its subscripts, which are numbers or vectors.
    Part,
    /// One vector or number after another.
    Stack,
    /// The argument, and the knots and values as a pair of subscripts.
    Interp,
}

impl Reduction {
    const NAMES: [(&str, Self); 9] = [
        ("sum", Self::Sum),
        ("prod", Self::Product),
        ("mean", Self::Mean),
        ("sumsq", Self::SumSq),
        ("max", Self::Max),
        ("min", Self::Min),
        ("logsumexp", Self::LogSumExp),
        ("trace", Self::Trace),
        ("norm", Self::Norm2),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMES.into_iter().find(|(known, _)| *known == name).map(|(_, own)| own)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES.into_iter().find(|(_, own)| *own == self).map_or("norm", |(name, _)| name)
    }
}
