#!/usr/bin/env bash
# A compiler under which the target "avx2" gets the code for AVX-512, emulated.
# The rest is compiled as the Makefile compiles it, so ccache already has that.
if [[ $* == *APPROXNORM_TARGET=avx2* ]]; then
  exec g++ "$@" -O1 -Wno-error -Wno-psabi -include "$(dirname "$0")/emulate_avx512.hpp"
fi
exec ccache g++ "$@"
