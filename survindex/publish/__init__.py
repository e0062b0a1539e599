"""What may leave the office: charts, words and the PDF. Computes no estimate."""
