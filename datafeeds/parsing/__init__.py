"""What cells mean: dates, numbers, headings and layouts."""
