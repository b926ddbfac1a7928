"""Bytes, tables and GIS files, read and written with no knowledge of cities."""
