"""The few tests that import or patch the package's insides."""
