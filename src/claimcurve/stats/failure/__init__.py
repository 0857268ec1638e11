"""The failure model: a mode's claims by age, build month and date, what they cost, and how units leave."""
