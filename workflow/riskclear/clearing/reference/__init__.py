"""The model under every `method: direct`: a second statement in linopy and bus angles, which uses no `Program`."""
