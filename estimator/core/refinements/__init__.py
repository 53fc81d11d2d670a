"""What a real robot needs around the paper's filter. Each part acts on the belief between its updates."""
