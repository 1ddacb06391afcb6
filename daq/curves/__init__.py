"""I-V curves from files and runs: loading, importing and analyzing any number of them."""
