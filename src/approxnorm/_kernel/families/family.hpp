// The parts from which a family's header is built.
//
// Such a header has a class of coefficients, which all targets share and which is constructed from
// a `Cursor`, and a kernel class in the target's namespace with these members:
//   family         its name, as in _math/families/__init__.py
//   Coefficients   that class, from which the kernel is constructed
//   exports()      its functions of one block, each wrapped in EXPORT
// A kernel reads only plain fields of its coefficients. A call to a shared inline function would
// compile that function for this target, and the linker might give that copy to the baseline.
#pragma once

#include <array>
#include <stdexcept>
#include <vector>

#include "simd/scratch.hpp"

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
    Body<T> body;
};

template <class T, class Kernel, auto member> constexpr Export<T> export_member(const char *name) {
    constexpr bool is_base = std::is_invocable_v<decltype(member), Kernel, const T *, T *, int>;
    const auto compute = [](const void *coefficients, const Arguments<T> &in, T *out, int n) {
        const Kernel kernel(*static_cast<const typename Kernel::Coefficients *>(coefficients));
        if constexpr (is_base)
            (kernel.*member)(in.values[0], out, n);
        else
            (kernel.*member)(in, out, n);
    };
    return {name, {compute, is_base}};
}

// For use in a class that names itself `Self`.
#define EXPORT_AS(prefix, member) export_member<T, Self, &Self::member>(prefix #member)
#define EXPORT(member) EXPORT_AS("", member)

} // namespace approxnorm::APPROXNORM_TARGET
