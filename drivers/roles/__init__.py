"""What procedures may ask of an instrument, whatever its model."""
