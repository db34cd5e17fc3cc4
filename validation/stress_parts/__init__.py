"""The random problems of ``stress.py``, and the identities that it checks on them."""
