"""What `synth` writes and shows."""
