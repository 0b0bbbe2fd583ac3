"""Element inspections: the catalogue, the quantities, and their way in and out."""
