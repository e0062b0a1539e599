"""The penalised, link-based excess-hazard model. Arrays in, arrays out."""
