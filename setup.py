"""Stops an installation on a Python that the toolbox does not run on, with the way out.

All settings are in pyproject.toml. Its requires-python alone would name no remedy.
"""

import sys

if not (3, 11) <= sys.version_info[:2] <= (3, 14):
    sys.exit(
        f"irs-toolbox needs Python 3.11 to 3.14, and this is {sys.version_info[0]}.{sys.version_info[1]}. "
        "Delete "
        ".venv and make it with one of those, as by python3.14 or py -3.14, or use: conda create -n irs -c "
        "conda-forge python=3.14 pip"
    )

from setuptools import setup

setup()
