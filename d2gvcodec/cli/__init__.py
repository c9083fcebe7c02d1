"""The commands, one module each. Each has a `main()` and runs under `python -m`."""
