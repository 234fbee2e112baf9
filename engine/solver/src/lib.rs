//! Z3 behind one small interface.
