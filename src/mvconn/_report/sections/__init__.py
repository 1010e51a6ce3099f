"""One module per part of report.html."""
