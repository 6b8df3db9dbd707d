"""All that touches the internals of Numba, LLVM, CPython and NumPy. Import a module when needed."""
