"""Made-up signals with known truth, for the benchmarks and the tests."""
