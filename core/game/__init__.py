"""Key nodes, coalitions, Shapley orders and ranks."""
