"""Solvers of the subproblem  min ½xᵀSx − yᵀx + λP(x)."""
