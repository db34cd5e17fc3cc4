"""The parts of ``benchmark.py``. Each function that it lists measures one thing, and prints a table."""
