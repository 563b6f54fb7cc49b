"""The SCUC and the SCED in Pyomo, for any solver that Pyomo supports.

They are the security-constrained unit commitment and economic dispatch. Labels such as (U1) are
equations of docs/mathematics.md, which lists the sources.
"""
