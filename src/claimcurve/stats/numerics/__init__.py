"""Array idioms, quadrature, Newton's method and intervals, which know nothing of warranties."""
