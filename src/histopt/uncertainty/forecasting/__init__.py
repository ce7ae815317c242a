"""From a history to the coming demand, and the errors that such forecasts make."""
