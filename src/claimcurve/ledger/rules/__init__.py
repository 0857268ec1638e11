"""Gives the rules in `sql/ledger` what they need, and writes down what they decide."""
