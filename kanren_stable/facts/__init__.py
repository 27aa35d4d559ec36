"""Tables of facts that keep their indexes between queries, and each query's view of them."""
