//! The picture, on a terminal in memory.
