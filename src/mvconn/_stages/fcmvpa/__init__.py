"""fc-MVPA as jobs: factors per subject, their products, scores in blocks, and follow-ups."""
