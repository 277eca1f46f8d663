"""Files that come in: problem files, tables of points and saved runs."""
