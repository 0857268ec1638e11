"""The policies for a fitted fleet: mode by mode, with frailty, both limits, and bounds."""
