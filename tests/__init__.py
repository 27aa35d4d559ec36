"""The test suite. Its folders mirror what users do, and conftest.py says how it is run."""
