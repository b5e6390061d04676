"""Ω, the smoother S = I + αΩ, and the linear algebra that the solvers stand on."""
