"""The CPLEX LP format.

`grammar` reads all of it from `tokens`, and hands the plainest statements to `plain`, which reads them in
bulk from `words`.
"""
