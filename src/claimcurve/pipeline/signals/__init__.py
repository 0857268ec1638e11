"""What is looked for in the published rows of all products together: topics, shared parts and investigations."""
