"""From BOLD files to cleaned series, betas and quality measures."""
