"""The paper's definitions as public functions, for work by hand."""
