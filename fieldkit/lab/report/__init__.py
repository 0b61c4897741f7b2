"""A day or a season in the field, as one HTML file that needs nothing else."""
