"""Each method's tables across subjects: `compare(subjects, options, folder, seed)`."""
