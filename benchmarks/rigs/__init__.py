"""Set-ups that the benchmarks use, and that tests may use too."""
