"""The questions that follow Pf: what matters, how big, and what a test showed."""
