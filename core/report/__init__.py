"""From a plan to the figures, tables and files that people use."""
