"""One module for each `orc` command; each exposes it as `command`."""
