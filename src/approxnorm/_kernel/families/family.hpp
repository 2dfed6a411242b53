// The parts from which a family's header is built.
//
// Such a header has a class of coefficients, which all targets share and which is constructed from
// a `Cursor`, and a kernel class in the target's namespace with these members:
//   family         its name, as in _math/families/__init__.py
//   Coefficients   that class, from which the kernel is constructed
//   exports()      its functions of one block, each wrapped in APPROXNORM_EXPORT
// A kernel reads only plain fields of its coefficients. A call to a shared inline function would
// compile that function for this target, and the linker might give that copy to the baseline.
#pragma once

#include <array>
#include <stdexcept>
#include <vector>

#include "simd/simd.hpp"

namespace approxnorm {

inline void require(bool holds, const char *otherwise) {
    if (!holds)
        throw std::invalid_argument(otherwise);
}

// Reads the list that the family's `numbers_for_kernel` made in Python.
class Cursor {
  public:
    explicit Cursor(const std::vector<double> &numbers) : numbers(numbers) {}

    template <class T> T next() {
        require(at < numbers.size(), "the coefficients end early");
        return T(numbers[at++]);
    }

  private:
    const std::vector<double> &numbers;
    std::size_t at = 0;
};

} // namespace approxnorm

namespace approxnorm::APPROXNORM_TARGET {

template <class T> struct Export {
    const char *name;
    Compute<T> compute;
};

template <class Kernel, auto member, class In, class T>
void call_member(const void *coefficients, In in, T *out, int n) {
    const Kernel kernel(*static_cast<const typename Kernel::Coefficients *>(coefficients));
    (kernel.*member)(in, out, n);
}

#define APPROXNORM_EXPORT(Kernel, member)                                                          \
    Export<T> {                                                                                    \
        #member, { call_member<Kernel, &Kernel::member, const T *, T>, nullptr }                   \
    }

} // namespace approxnorm::APPROXNORM_TARGET
