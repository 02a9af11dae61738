"""One chip or sensor per module, with no policy. The caller passes in buses and pins."""
