"""The claims' notes as words and phrases, in no particular language."""
