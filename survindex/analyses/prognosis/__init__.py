"""What becomes of patients: crude probabilities of death from the cancer and from other causes."""
