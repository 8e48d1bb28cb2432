"""Users' own solvers: a Python function, or a program in any language."""
