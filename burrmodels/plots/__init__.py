"""Pictures of results. matplotlib is imported when first needed."""
