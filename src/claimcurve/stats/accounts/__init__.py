"""From forecasts to the accounts: payments, the roll-forward, goodwill, recalls, recoveries and the budget."""
