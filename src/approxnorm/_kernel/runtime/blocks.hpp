// Cuts strided arrays into blocks of whole vectors.
#pragma once

#include <cstring>

#include "simd/scratch.hpp"

namespace approxnorm::APPROXNORM_TARGET {

// Presents an operand as whole vectors, copying it only if it is not contiguous or ends early.
// A partial vector is padded, so the last values go through the same code as all the others.
template <class T> class Reader {
  public:
    void open(Strided operand, std::ptrdiff_t count, Scratch &scratch) {
        source = operand, buffer = scratch.block<T>();
        if (source.stride != 0)
            return;
        const Vec<T> value(*reinterpret_cast<const T *>(source.data));
        for (int i = 0; i < block_size && i < count; i += lanes<T>)
            store(buffer + i, value);
    }

    bool is_constant() const { return source.stride == 0; }

    const T *read(std::ptrdiff_t at, int n) {
        if (source.stride == 0)
            return buffer;
        const std::ptrdiff_t stride = source.stride;
        const char *from = source.data + at * stride;
        if (stride == sizeof(T) && n % lanes<T> == 0)
            return reinterpret_cast<const T *>(from);
        store(buffer + (n - 1) / lanes<T> * lanes<T>, Vec<T>(T(0.5)));
        if (stride == sizeof(T))
            std::memcpy(buffer, from, n * sizeof(T));
        else
            for (int i = 0; i < n; ++i)
                std::memcpy(buffer + i, from + i * stride, sizeof(T));
        return buffer;
    }

  private:
    Strided source = {};
    T *buffer = nullptr;
};

template <class T> void write(Strided to, std::ptrdiff_t at, const T *values, int n) {
    char *first = to.data + at * to.stride;
    if (to.stride == sizeof(T))
        std::memcpy(first, values, n * sizeof(T));
    else
        for (int i = 0; i < n; ++i)
            std::memcpy(first + i * to.stride, values + i, sizeof(T));
}

// Calls compute(at, n, padded, out) for each block of n elements, `padded` to whole vectors.
template <class T, class Compute>
APPROXNORM_INLINE void for_each_block(Strided to, std::ptrdiff_t begin, std::ptrdiff_t end,
                                      Block<T> &staged, Compute compute) {
    constexpr int width = lanes<T>;
    // A vector that straddles two cache lines is slow to store. So a long array starts with the few
    // values that bring the output to a vector's boundary.
    const auto address = reinterpret_cast<std::uintptr_t>(to.data + begin * to.stride);
    int head = end - begin > 4 * block_size ? int((0 - address) / sizeof(T) % width) : 0;
    for (std::ptrdiff_t at = begin; at < end; head = 0) {
        // Whole vectors first, which need no copy; then the few values left over.
        const int left = head ? head : end - at < block_size ? int(end - at) : block_size;
        const int n = left < width ? left : left - left % width;
        const int padded = n < width ? width : n;
        const bool direct = to.stride == sizeof(T) && n == padded;
        compute(at, n, padded, direct ? reinterpret_cast<T *>(to.data) + at : staged);
        if (!direct)
            write<T>(to, at, staged, n);
        at += n;
    }
}

} // namespace approxnorm::APPROXNORM_TARGET
