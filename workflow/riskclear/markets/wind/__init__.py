"""CVaR dispatch under uncertain wind: chapters 3 and 4 of PSERC report 21-11, whose equation numbers are used."""
