"""A product's fits, put together as the model that prices and forecasts ask."""
