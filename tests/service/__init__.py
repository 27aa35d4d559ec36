"""A long-lived process: reuse, threads, other processes, signals and interrupts."""
