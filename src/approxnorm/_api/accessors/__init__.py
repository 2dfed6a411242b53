"""The accessor `.approxnorm`. Importing a library's module here registers it with that library."""
