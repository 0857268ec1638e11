"""The usage rates of all units, whether their meters were read or not."""
