"""From the rows of the analyses to a checked database, frozen or published."""
