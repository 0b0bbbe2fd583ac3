"""After an earthquake: from a ShakeMap to the bridges to inspect, the loss, and the pairs that may be cut off."""
