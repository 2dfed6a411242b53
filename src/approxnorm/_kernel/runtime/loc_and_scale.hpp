// Applies loc and scale to a block.
#pragma once

#include "runtime/blocks.hpp"
#include "simd/elementary.hpp"

namespace approxnorm::APPROXNORM_TARGET {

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
