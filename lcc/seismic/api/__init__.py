"""Routes for hazard curves, risk and studies."""
