"""Any table of samples: from text to cells, to columns with a meaning, to a recording."""
