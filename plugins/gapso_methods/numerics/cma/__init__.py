"""The distributions of the evolution strategies, and the model that screens their samples."""
