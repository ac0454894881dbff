"""What people look at: plots, explanations, the HTML page and TensorBoard."""
