"""What to expect: claims, the reserve, and the forecast's own record."""
