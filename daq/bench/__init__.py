"""From a bench file to instruments on links."""
