"""Problem files: the keywords of the library, in TOML."""
