"""Risk-aware unit commitment: Bienstock, Dvorkin, Guo, Mieth and Wang."""
