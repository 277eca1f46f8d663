"""Machine code through LLVM: kernels from graphs, and loops from a small subset of Python."""
