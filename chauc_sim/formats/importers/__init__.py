"""Cases from other formats. Each says what it assumed and left out, in the case's `source`."""
