"""The independent judge: exact references on HiGHS, generators, studies and benchmarks."""
