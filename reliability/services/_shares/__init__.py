"""The shares of a stock in good, fair and poor condition: past, as inspected and forecast, against targets."""
