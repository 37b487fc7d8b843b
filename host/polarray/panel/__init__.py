"""The live page that `polarray panel` serves."""
