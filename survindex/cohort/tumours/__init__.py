"""Site, morphology, behaviour and basis of diagnosis."""
