//! Block matrices of expressions.

use super::Affine;

/// A zero block, which takes its size from the diagonal.
#[derive(Clone, Copy, Debug)]
pub struct O;

/// One block of [`symmetric!`]: an expression, a constant matrix or [`O`].
#[derive(Clone, Debug)]
pub struct Block(pub(super) Option<Affine>);

impl From<O> for Block {
    fn from(_: O) -> Self {
        Self(None)
    }
}

impl<Entry: Into<Affine>> From<Entry> for Block {
    fn from(entry: Entry) -> Self {
        Self(Some(entry.into()))
    }
}

/// The lower triangle of a symmetric block matrix, row by row.
#[derive(Clone, Debug)]
pub struct Symmetric(pub Vec<Vec<Block>>);

/// Writes a symmetric block matrix by its lower triangle: `symmetric![[a], [b, c]]`.
macro_rules! symmetric {
    ($([$($block:expr),+ $(,)?]),+ $(,)?) => {
        $crate::lmi::Symmetric(vec![$(vec![$($crate::lmi::Block::from($block)),+]),+])
    };
}
pub(crate) use symmetric;

/// One expression from rows of blocks.
pub fn assemble<Row: AsRef<[Affine]>>(rows: &[Row]) -> Affine {
    let height = |row: &Row| row.as_ref().first().map_or(0, |block| block.shape().0);
    let width = |row: &Row| row.as_ref().iter().map(|block| block.shape().1).sum();
    let whole = (rows.iter().map(height).sum(), rows.first().map_or(0, width));
    let mut sum = Affine::zeros(whole.0, whole.1);
    let mut top = 0;
    for row in rows {
        assert_eq!(width(row), whole.1, "block rows differ in width");
        let mut left = 0;
        for block in row.as_ref() {
            assert_eq!(block.shape().0, height(row), "blocks of one row differ in height");
            sum = sum.plus(block.clone().placed((top, left), whole));
            left += block.shape().1;
        }
        top += height(row);
    }
    sum
}
