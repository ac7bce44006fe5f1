"""The compliance suite behind `dcee check`. Empty, so that its child processes start quickly."""
