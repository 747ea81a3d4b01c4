"""The field indoors: a coherent, polarised sum over mirror images and furniture."""
