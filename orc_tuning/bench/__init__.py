"""The benchmarks behind `orc bench`."""
