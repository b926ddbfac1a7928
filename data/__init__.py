"""The built-in Tampa, and the script that builds it from the tables in `facts`."""
