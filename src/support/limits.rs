//! Every size limit. `docs/limits.md` states them for users.

use std::cell::Cell;

use super::error::{Result, fail};

/// Bytes of one formula, or of one list of residuals.
pub const FORMULA_BYTES: usize = 16 << 20;
/// Its numbers, names, operators and brackets.
pub const FORMULA_TOKENS: usize = 1_000_000;
/// Bytes of a script, a module or a cell.
pub const SOURCE_BYTES: usize = 4 << 20;
/// Brackets, calls and exponents inside one another.
pub const NESTING: usize = 1000;
/// Operators inside one another in an `.nl` file.
pub const MODEL_NESTING: usize = 20_000;
/// Sums and products inside one another.
pub const LOOP_NESTING: usize = 16;
/// Distinct subexpressions of a formula together with its derivatives.
pub const GRAPH_NODES: usize = 10_000_000;
/// Terms of all the sums and products of one problem.
pub const TERMS: usize = 50_000_000;
pub const VARIABLES: usize = 10_000_000;
/// Rows of constraints, bounds included.
pub const CONSTRAINTS: usize = 3_000_000;
/// The same without the bounds.
pub const GENERAL_ROWS: usize = 1_000_000;
/// Entries of a sparse Jacobian of constraints or of pieces, before repeats are added up.
pub const JACOBIAN_TERMS: usize = 50_000_000;
/// Entries of that of the constraints.
pub const JACOBIAN_ENTRIES: usize = 4_000_000;
/// Smooth pieces of all the kinks, counted once for each term of a sum.
pub const PIECES: usize = 2_000_000;
/// Kinks, counted once for a whole sum.
pub const WRITTEN_KINKS: usize = 50_000;
/// Variables for which an n × n matrix is formed: if that is asked for, and if nothing sparse serves.
pub const DENSE_VARIABLES: usize = 5000;
pub const FORMED_VARIABLES: usize = 2000;
/// For the methods that solve a dense quadratic program at each trial. Bounds are not rows.
pub const ACTIVE_SET_VARIABLES: usize = 1000;
pub const ACTIVE_SET_ROWS: usize = 5000;
/// For a model that interpolates values.
pub const INTERPOLATED_VARIABLES: usize = 100;
/// States of differential equations, with their derivatives by the parameters.
pub const SENSITIVITIES: usize = 2000;
/// Steps of one integration.
pub const INTEGRATION_STEPS: usize = 100_000;
/// The least and the most cutting planes that `bundle` may be asked to keep.
pub const FEWEST_PLANES: usize = 3;
pub const MOST_PLANES: usize = 2000;
/// Numbers in one matrix, factor or table of derivatives.
pub const STORED_NUMBERS: usize = 100_000_000;
/// Numbers in the factor of a matrix of constraints, and multiplications to find it.
pub const KKT_FACTOR: usize = 50_000_000;
pub const KKT_WORK: f64 = 5e10;
/// Constants that one formula keeps so as not to compute them again. More are no error.
pub const STORED_CONSTANTS: usize = 50_000_000;
/// Variables of a proof by intervals, and its constraints besides bounds.
pub const PROOF_VARIABLES: usize = 1000;
/// Subexpressions of its formula and the derivatives, with every sum written out.
pub const PROOF_NODES: usize = 1_000_000;
/// Intervals in the boxes that wait for their turn in it.
pub const PROOF_INTERVALS: usize = 4_000_000;
/// Variables for which derivatives are printed entry by entry.
pub const PRINTED_VARIABLES: usize = 200;
/// Subexpressions of the gradient, counted once for each entry of the Hessian that they go into.
pub const PRINTED_HESSIAN: usize = 2_000_000;
/// Symbols in one printed expression, before its repeated parts get names.
pub const PRINTED_SYMBOLS: u64 = 5000;
/// Bytes of one printed expression, and of all the entries of a derivative.
pub const PRINTED_BYTES: usize = 8 << 20;
/// Terms of an expansion or a Taylor polynomial, and the factors multiplied on the way to it.
pub const EXPANDED_TERMS: usize = 50_000;
pub const EXPANSION_WORK: usize = 20_000_000;
pub const TAYLOR_ORDER: usize = 100;
/// Rows of a determinant of formulas, and the minors that go into it.
pub const DETERMINANT_ORDER: usize = 60;
pub const MINORS: usize = 20_000;
/// Entries of a matrix that meets a formula, and terms of their product.
pub const FORMULA_ENTRIES: usize = 100_000;
/// Variables for which `diff --at` gives eigenvalues.
pub const CLASSIFIED_VARIABLES: usize = 500;
pub const FILE_BYTES: usize = 256 << 20;
/// The last line that a program prints.
pub const PROGRAM_LINE_BYTES: usize = 16 << 20;
/// Lines, columns and cells of a data file of text.
pub const DATA_LINES: usize = 10_000_000;
pub const DATA_COLUMNS: usize = 20_000;
pub const DATA_CELLS: usize = 50_000_000;
/// Lines of a data file in which its table is looked for.
pub const PREAMBLE_LINES: usize = 10_000;
/// Cells of a sheet of a workbook, counted in each row up to the last that holds something.
pub const SHEET_CELLS: usize = 20_000_000;
/// Script functions calling one another.
pub const CALL_DEPTH: usize = 1000;
/// Operators and brackets in one script expression.
pub const SCRIPT_NESTING: usize = 20_000;
/// Entries of one vector or matrix that a script makes.
pub const SCRIPT_NUMBERS: usize = 25_000_000;
/// Entries of one array, and bytes of one string.
pub const SCRIPT_ENTRIES: usize = 10_000_000;
pub const SCRIPT_TEXT: usize = 16 << 20;
pub const IMPORTS: usize = 1000;
/// Solvers calling closures that call solvers.
pub const CALLBACK_DEPTH: usize = 8;
/// Growth of the heap during one script or cell: arrays, strings and maps together.
pub const SCRIPT_BYTES: usize = 512 << 20;
/// The heap of a whole notebook.
pub const NOTEBOOK_BYTES: usize = 1536 << 20;
/// Bytes of earlier states that a run keeps for `back` and `explain`.
pub const HISTORY_BYTES: usize = 256 << 20;

/// Refuses a `count` of `what` above `limit`. The count is real so that it cannot overflow.
pub fn check(count: f64, limit: usize, what: &str) -> Result<()> {
    if count > limit as f64 {
        fail!("too many {what}: {}, and the limit is {limit}", super::number::exact(count));
    }
    Ok(())
}

/// Runs a recursive step on a stack that grows as needed.
pub fn deep<T>(step: impl FnOnce() -> T) -> T {
    // Finding the end of the stack takes longer than a small problem does, so a few levels go without.
    const SHALLOW: usize = 16;
    thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
    let depth = DEPTH.replace(DEPTH.get() + 1);
    let result =
        if depth < SHALLOW { step() } else { stacker::maybe_grow(128 << 10, 4 << 20, step) };
    DEPTH.set(depth);
    result
}

/// Up to this many variables, sparsity saves nothing.
pub const TINY_VARIABLES: usize = 24;
