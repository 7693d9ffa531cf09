"""The nonlinear dynamic alternate-path procedure of UFC 4-023-03."""
