"""`codigest-report`: one page of figures and tables from an archive."""
