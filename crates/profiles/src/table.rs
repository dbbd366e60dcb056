//! Building tables at compile time.
#![allow(clippy::indexing_slicing, reason = "evaluated at compile time")]

use tarebus_core::Setting;

/// The rows of all `parts`, of which there must be `N`.
pub(crate) const fn concat<T: Copy, const N: usize>(parts: &[&[T]]) -> [T; N] {
    let mut all = [parts[0][0]; N];
    let (mut part, mut filled) = (0, 0);
    while part < parts.len() {
        let mut row = 0;
        while row < parts[part].len() {
            all[filled] = parts[part][row];
            (row, filled) = (row + 1, filled + 1);
        }
        part += 1;
    }
    assert!(filled == N);
    all
}

/// `rows`, if this build has the feature that `setting` belongs to.
pub(crate) const fn with<T>(setting: Setting, rows: &[T]) -> &[T] {
    if setting.count() > 0 { rows } else { &[] }
}

/// An array of what the `const fn` given makes of each row of a table.
macro_rules! map {
    ($table:expr, $make:path) => {{
        #[allow(clippy::indexing_slicing, reason = "evaluated at compile time")]
        let rows = {
            let mut rows = [$make($table[0]); $table.len()];
            let mut at = 0;
            while at < rows.len() {
                rows[at] = $make($table[at]);
                at += 1;
            }
            rows
        };
        rows
    }};
}
pub(crate) use map;

/// An array of the rows of these tables.
macro_rules! join {
    ($($table:expr),+ $(,)?) => {
        $crate::table::concat::<_, { 0 $(+ $table.len())+ }>(&[$($table),+])
    };
}
pub(crate) use join;
