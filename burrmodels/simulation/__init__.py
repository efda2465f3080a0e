"""Drawing new samples."""
