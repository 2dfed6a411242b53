// Applies loc and scale to a block. _math/extremes.py explains the steps for extreme operands.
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
        const bool follows_scale_alone = result == per_scale || result == minus_log_scale;
        changes_result =
            result == from_the_mode ||
            (follows_scale_alone ? !is(given[1], 1) : result != unchanged && !is_standard);
        if (is_standard)
            return;
        locs.open(given[0], count, scratch), scales.open(given[1], count, scratch);
        if (has_remainder)
            remainders.open(given[2], count, scratch);
        const auto first = [&](int k) { return *reinterpret_cast<const T *>(given[k].data); };
        may_be_huge = given[0].stride != 0 || first(0) > huge<T> || first(0) < -huge<T>;
        may_be_small = given[1].stride != 0 || first(1) < small_scale;
        if (signature.lower >= 0 && (result == from_the_mode || result == times_variance))
            zoomed = &scratch.take<Zoomed>();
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

    // Changes the block's loc and scale where the distribution between the ends has a tiny span.
    APPROXNORM_INLINE void zoom(const T *lowers, const T *uppers, int n) {
        if (!zoomed)
            return;
        Mask<T> may_be_tiny(false);
        for (int i = 0; i < n; i += lanes<T>) {
            const V low = load(lowers + i), high = load(uppers + i), centre = load(loc + i);
            const V spread = load(scale + i), distance = centre - within(centre, low, high);
            may_be_tiny = may_be_tiny | ((high - low) * (1 / tiny_span) < spread) |
                          (xsimd::abs(distance) * tiny_span > spread);
        }
        if (xsimd::any(may_be_tiny))
            zoom_in(lowers, uppers, n);
    }

    APPROXNORM_INLINE bool loses_density(const Block<T> &standard, int n) const {
        if (!may_be_small || !changes_result)
            return false;
        Mask<T> is_lost(false);
        for (int i = 0; i < n; i += lanes<T>)
            is_lost = is_lost | is_density_lost(load(standard, i), load(scale + i));
        return xsimd::any(is_lost);
    }

    APPROXNORM_RARE void finish_density(const Block<T> &standard, const Block<T> &logs, T *out,
                                        int n) const {
        for (int i = 0; i < n; i += lanes<T>) {
            const V y = load(standard, i), log = load(logs, i), spread = valid(scale + i);
            V density = divide(y, spread);
            // Most values that underflow are too small for any but a tiny scale to bring back.
            const Mask<T> may_count = (log > -NegativeExp<T>::vanishes - 20) | (spread < T(1e-12));
            if (const Mask<T> is_lost = is_density_lost(y, spread) & may_count; xsimd::any(is_lost))
                density = xsimd::select(is_lost, exp_of(log - log_of(spread), Taylor()), density);
            store(out + i, density);
        }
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
        const bool checks_size = may_be_huge;
        for (int i = 0; i < n; i += lanes<T>) {
            V point = load_prefetching(x + i), centre = load_prefetching(centres + i);
            V spread = valid(spreads + i), rest = rests ? load(rests + i) : V(0);
            if (checks_size)
                halve_where(is_huge(centre, spread), point, centre, spread, rest);
            store(z, i, divide(rests ? point - centre - rest : point - centre, spread) * factor);
        }
        return z;
    }

    // Writes the result that follows from factor * `standard`. `first` is the first argument as
    // given.
    APPROXNORM_INLINE void finish(const Block<T> &standard, T factor, const Arguments<T> &in,
                                  const T *first, T *out, int n) const {
        const T *centres = loc, *spreads = scale;
        const auto write_each = [&](auto follow) {
            for (int i = 0; i < n; i += lanes<T>)
                store_prefetching(out + i, follow(load(standard, i) * factor, i));
        };
        if (!changes_result) {
            // Adding 0 makes the median of isf +0, as in SciPy; adding -0 changes nothing.
            const T zero = factor == -1 ? T(0) : -T(0);
            write_each([&](V y, int) { return y + zero; });
        } else if (result == located && !may_be_huge) {
            write_each(
                [&](V y, int i) { return y * valid(spreads + i) + load_prefetching(centres + i); });
        } else if (result == located) {
            write_each([&](V y, int i) {
                return locate(y, load_prefetching(centres + i), valid(spreads + i));
            });
        } else if (result == from_the_mode) {
            const T *lowers = in.lower, *uppers = in.upper;
            write_each([&](V y, int i) {
                const V low = load(lowers + i), high = load(uppers + i);
                const V mode = within(centres ? load(centres + i) : V(0), low, high);
                return within(spreads ? locate(y, mode, valid(spreads + i)) : y + mode, low, high);
            });
        } else if (result == per_scale) {
            write_each([&](V y, int i) { return divide(y, valid(spreads + i)); });
        } else if (result == times_variance) {
            write_each([&](V y, int i) { return y * valid(spreads + i) * load(spreads + i); });
        } else if (result == plus_log_scale) {
            const V constant = scales.is_constant() ? log_of_valid(spreads) : V(0);
            write_each([&](V y, int i) {
                const V found = y + (scales.is_constant() ? constant : log_of_valid(spreads + i));
                const Mask<T> is_certain =
                    (load(in.values[0] + i) == -infinity<T>) | (load(spreads + i) == T(0));
                if (!xsimd::any(is_certain))
                    return found;
                return xsimd::select(is_certain,
                                     log_of_distance(load(first + i), load(centres + i)), found);
            });
        } else if (scales.is_constant()) {
            write_each([term = log_of_valid(spreads)](V y, int) { return y - term; });
        } else {
            for (int i = 0; i < n; i += lanes<T>)
                store_prefetching(out + i, load(standard, i) * factor - log_of_valid(spreads + i));
        }
    }

  private:
    int result, has_remainder;
    Reader<T> locs, scales, remainders;
    bool may_be_huge = false, may_be_small = false; // loc, and the scale
    struct Zoomed {
        Block<T> loc, scale, remainder;
    } *zoomed = nullptr;

    static constexpr T small_scale = T(0x1p-10);
    static constexpr T tiny_span = T(sizeof(T) == 8 ? 0x1p-300 : 0x1p-40),
                       enough_span = T(sizeof(T) == 8 ? 0x1p-100 : 0x1p-16);

    static APPROXNORM_INLINE Mask<T> is_huge(V centre, V spread) {
        return (xsimd::abs(centre) > huge<T>)&(spread > T(1));
    }

    static APPROXNORM_INLINE Mask<T> is_density_lost(V standard, V spread) {
        return (standard < smallest_normal<T>)&(spread < small_scale);
    }

    static APPROXNORM_INLINE V locate(V y, V centre, V spread) {
        const Mask<T> halves = is_huge(centre, spread);
        if (!xsimd::any(halves))
            return y * spread + centre;
        const V half = choose(halves, T(0.5), V(1));
        return divide(y * (spread * half) + centre * half, half);
    }

    static APPROXNORM_RARE V log_of_distance(V low, V high) {
        const Mask<T> overflows = high - low == infinity<T>;
        halve_where(overflows, low, high);
        return log_with_ends(high - low, Taylor()) + choose(overflows, T(ln2), V(0));
    }

    APPROXNORM_RARE void zoom_in(const T *lowers, const T *uppers, int n) {
        for (int i = 0; i < n; i += lanes<T>) {
            const V low = load(lowers + i), high = load(uppers + i), centre = load(loc + i);
            const V spread = load(scale + i), mode = within(centre, low, high),
                    distance = centre - mode;
            const V decay = spread * divide(spread, xsimd::abs(distance));
            const V span = xsimd::select(high - low < decay, high - low, decay);
            const Mask<T> is_tiny = (span > T(0)) & (spread > T(0)) &
                                    (spread < infinity<T>)&(divide(span, spread) < tiny_span);
            const V rest =
                divide(span, decay) * with_sign(span, distance) * (1 / enough_span / enough_span);
            store(zoomed->loc, i, xsimd::select(is_tiny, mode, centre));
            store(zoomed->scale, i, xsimd::select(is_tiny, span * (1 / enough_span), spread));
            store(zoomed->remainder, i, xsimd::select(is_tiny, rest, V(0)));
        }
        loc = zoomed->loc, scale = zoomed->scale, remainder = zoomed->remainder;
    }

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
