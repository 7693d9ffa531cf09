"""What both solvers use: the model as arrays, the laws, and the plan of a stage. No element code."""
