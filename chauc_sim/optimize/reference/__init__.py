"""The model in Pyomo, in named blocks that follow the paper. Any Pyomo solver can solve it."""
