// What the kernel is asked to do. Plain data, shared by every target.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace approxnorm {

template <class T> using Bits = std::conditional_t<sizeof(T) == 8, std::uint64_t, std::uint32_t>;

// A family's function of the standard distribution. It maps n values, which are a whole number of
// vectors and at most a block. `in` and `out` may be the same.
// For an interval `in` points to `Intervals`, and for a distribution with shapes to `Shaped`.
template <class T>
using BlockFunction = void (*)(const void *coefficients, const T *in, T *out, int n);

// How loc and scale enter a function. `Base` in _math/recipes.py explains each.
enum class Kind { probability, density, log_density, quantile, interval };

// f(x) = result_factor * base(argument_factor * x).
template <class T> struct Recipe {
    BlockFunction<T> base;
    const void *coefficients;
    Kind kind;
    T argument_factor, result_factor;
};

struct Strided {
    char *data;
    std::ptrdiff_t stride; // in bytes; 0 repeats one value
};

struct Arrays {
    Strided x, loc, scale, out;
    // For an interval, its upper end. For other functions, a remainder to add to `loc`, which lets
    // float32 subtract a float64; or null.
    Strided extra = {};
    // The shape parameters of a relative of the normal, or null.
    Strided shapes[2] = {};
};

// What one target offers for one float type.
template <class T> struct Code {
    // Null if there is no such family, or it has no such function.
    BlockFunction<T> (*find)(const char *family, const char *function);
    // Fills elements [begin, end) of the output.
    void (*run)(const Recipe<T> &, const Arrays &, std::ptrdiff_t begin, std::ptrdiff_t end);
};

// One compilation of the kernel.
struct Target : Code<double>, Code<float> {
    const char *name;
    const char *instructions;
};

} // namespace approxnorm
