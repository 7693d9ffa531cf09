"""Laboratory tests as model files, and what the solvers predict for them."""
