"""What people look at: figures, explanations, the HTML page and TensorBoard."""
