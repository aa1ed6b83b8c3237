//! How large a table may be, and how much of it the guesses look at.

/// Bytes of a text file, and of a workbook once unpacked.
pub const MAX_BYTES: u64 = 1 << 30;
/// Rows times columns, over all the sheets read.
pub const MAX_CELLS: usize = 30_000_000;
/// Columns of one table, as in a spreadsheet.
pub const MAX_COLUMNS: usize = 16_384;
/// Lists within lists in one cell.
pub const MAX_DEPTH: usize = 16;
/// Rows from which the separator and the layout are worked out.
pub const SAMPLE_ROWS: usize = 300;
/// Rows that a header may span, its units included.
pub const HEADER_ROWS: usize = 6;
/// Different texts that a column may have and still be a choice.
pub const MAX_CHOICES: usize = 16;
