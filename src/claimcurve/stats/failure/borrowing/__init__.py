"""Every part from its first claims: thin modes are fitted in pools, and each pool is then divided among its parts."""
