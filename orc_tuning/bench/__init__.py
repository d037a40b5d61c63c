"""The experiments behind `orc bench`."""
