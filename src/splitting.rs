//! Parallel loops whose items differ in cost.

use rayon::iter::{IndexedParallelIterator, MaxLen};

/// The last piece then keeps the other threads waiting for only a small part of the loop.
const PIECES_PER_THREAD: usize = 16;

pub(crate) trait InPieces: IndexedParallelIterator {
    /// Left alone, rayon may give one thread a quarter of a loop, which the others cannot take from it.
    fn in_pieces(self) -> MaxLen<Self> {
        let length = self.len() / (PIECES_PER_THREAD * rayon::current_num_threads());
        self.with_max_len(length.max(1))
    }
}

impl<I: IndexedParallelIterator> InPieces for I {}
