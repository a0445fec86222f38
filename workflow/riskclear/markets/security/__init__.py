"""Security-constrained dispatch: Madavan, Dahlin, Bose and Tong; and PSERC report 21-11, chapter 2.

Equation numbers such as (8) are the paper's; those such as (2.2) are the report's.
"""
