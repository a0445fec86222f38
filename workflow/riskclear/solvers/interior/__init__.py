"""An interior-point method for a linear program with CVaR terms, whose structure a general solver would miss.

The program has parts that share some rows: its ordinary `Columns`, and any number of `TailRows`. Each part eliminates
its own variables from Newton's equations, which leaves one small system in the duals of the shared rows.
"""
