"""Linear Gaussian dynamics, for which K, ψ and simulation are exact and written once."""
