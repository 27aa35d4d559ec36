"""The README, the docs, the examples and the paper's programs do what they say."""
