"""Python expressions and aggregates in rules, and the goals that guard them."""
