"""The numbers that move a result, by subject, each with its reason. No setting changes them."""
