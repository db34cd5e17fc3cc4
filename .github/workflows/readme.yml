# Runs the README's commands on each system, as a user types them.
name: README commands

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

env:
  MPLBACKEND: agg

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Linux and macOS
        if: runner.os != 'Windows'
        run: |
          python3 -m venv .venv && .venv/bin/pip install -q -e . && .venv/bin/python examples/two_cell.py
          python3 -m venv .venv && .venv/bin/pip install -q -e ".[test]" && .venv/bin/pytest -n auto
          .venv/bin/pytest -n auto -m slow
      # A step's status is that of its last program, so each command has a step of its own.
      # The README's launcher py would ignore the Python that was set up, so these steps call python.
      - name: The example on Windows
        if: runner.os == 'Windows'
        shell: powershell
        run: python -m venv .venv; .venv\Scripts\pip install -q -e .; .venv\Scripts\python examples\two_cell.py
      - name: The tests on Windows
        if: runner.os == 'Windows'
        shell: powershell
        run: python -m venv .venv; .venv\Scripts\pip install -q -e ".[test]"; .venv\Scripts\pytest -n auto
      - name: The slow tests on Windows
        if: runner.os == 'Windows'
        shell: powershell
        run: .venv\Scripts\pytest -n auto -m slow
