"""Measures basalt against bare SQL on the same PostgreSQL, in the same run."""
