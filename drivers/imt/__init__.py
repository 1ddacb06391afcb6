"""IMT Technology (Mencke & Tegtmeyer) sensors."""
