"""Computing results, the table of quantities, and the one plot mean."""
