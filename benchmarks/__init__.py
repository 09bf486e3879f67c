"""Scripts that measure the project. docs/benchmarks.md says how to run them."""
