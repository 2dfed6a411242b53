// Cuts strided arrays into blocks of whole vectors, and applies loc and scale to a block.
#pragma once

#include <cstring>

#include "simd/elementary.hpp"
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

// Standardises a block's points, and makes the standard distribution's result follow loc and scale.
template <class T> class LocAndScale {
    using V = Vec<T>;

  public:
    APPROXNORM_INLINE LocAndScale(const Signature &signature, const Arrays &arrays,
                                  std::ptrdiff_t count, Scratch &scratch)
        : result(signature.result), has_remainder(signature.has_remainder) {
        if (!signature.has_loc_and_scale)
            return;
        const Strided *given = arrays.in + signature.argument_count;
        const auto is = [](Strided operand, T value) {
            return operand.stride == 0 && *reinterpret_cast<const T *>(operand.data) == value;
        };
        is_standard = is(given[1], 1) && is(given[0], 0) && !has_remainder;
        changes_result =
            result == from_the_mode ||
            (result == located ? !is_standard : result != unchanged && !is(given[1], 1));
        if (is_standard)
            return;
        locs.open(given[0], count, scratch), scales.open(given[1], count, scratch);
        if (has_remainder)
            remainders.open(given[2], count, scratch);
    }

    bool is_standard = true, changes_result = false;
    // The current block of each, or null for the standard distribution.
    const T *loc = nullptr, *scale = nullptr, *remainder = nullptr;

    APPROXNORM_INLINE void read(std::ptrdiff_t at, int n) {
        if (is_standard)
            return;
        loc = locs.read(at, n), scale = scales.read(at, n);
        remainder = has_remainder ? remainders.read(at, n) : nullptr;
    }

    // Returns factor * x, with a point standardised first. That is x itself, or is stored in `z`.
    APPROXNORM_INLINE const T *prepare(const T *x, bool is_point, T factor, Block<T> &z,
                                       int n) const {
        if (is_standard || !is_point) {
            if (factor == 1)
                return x;
            for (int i = 0; i < n; i += lanes<T>)
                store(z, i, load_prefetching(x + i) * factor);
            return z;
        }
        // Copies, as the compiler must assume that a vector's store changes any member.
        const T *centres = loc, *spreads = scale, *rests = remainder;
        for (int i = 0; i < n; i += lanes<T>) {
            V distance = load_prefetching(x + i) - load_prefetching(centres + i);
            if (rests)
                distance -= load(rests + i);
            store(z, i, divide(distance, valid(spreads + i)) * factor);
        }
        return z;
    }

    // Writes the result that follows from factor * `standard`.
    APPROXNORM_INLINE void finish(const Block<T> &standard, T factor, const Arguments<T> &in,
                                  T *out, int n) const {
        const T *centres = loc, *spreads = scale;
        const auto write_each = [&](auto follow) {
            for (int i = 0; i < n; i += lanes<T>)
                store_prefetching(out + i, follow(load(standard, i) * factor, i));
        };
        if (!changes_result) {
            // Adding 0 makes the median of isf +0, as in SciPy; adding -0 changes nothing.
            const T zero = factor == -1 ? T(0) : -T(0);
            write_each([&](V y, int) { return y + zero; });
        } else if (result == located) {
            write_each(
                [&](V y, int i) { return y * valid(spreads + i) + load_prefetching(centres + i); });
        } else if (result == from_the_mode) {
            const T *lowers = in.lower, *uppers = in.upper;
            write_each([&](V y, int i) {
                const V low = load(lowers + i), high = load(uppers + i);
                const V mode = within(centres ? load(centres + i) : V(0), low, high);
                return within((spreads ? y * valid(spreads + i) : y) + mode, low, high);
            });
        } else if (result == per_scale) {
            write_each([&](V y, int i) { return divide(y, valid(spreads + i)); });
        } else if (result == times_variance) {
            write_each([&](V y, int i) { return y * valid(spreads + i) * load(spreads + i); });
        } else if (const T sign = result == plus_log_scale ? 1 : -1; scales.is_constant()) {
            write_each([term = sign * log_of_valid(spreads)](V y, int) { return y + term; });
        } else {
            for (int i = 0; i < n; i += lanes<T>)
                store_prefetching(out + i, xsimd::fma(log_of_valid(spreads + i), V(sign),
                                                      load(standard, i) * factor));
        }
    }

  private:
    int result, has_remainder;
    Reader<T> locs, scales, remainders;

    // The scale, or NaN where it is not above 0.
    static APPROXNORM_INLINE V valid(const T *at) {
        const V scale = load_prefetching(at);
        return xsimd::select(scale > T(0), scale, V(not_a_number<T>));
    }

    // The select is needed because `log_of` does not handle inf and NaN.
    static APPROXNORM_INLINE V log_of_valid(const T *at) {
        const V scale = valid(at);
        return xsimd::select(scale < infinity<T>, log_of(scale), scale);
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
