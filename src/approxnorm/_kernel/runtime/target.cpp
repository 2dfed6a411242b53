// Carries a task through a method's kernel, block by block: strides, loc and scale.
// Compiled once per target, with APPROXNORM_TARGET naming it.
#include <cstring>

#include "families/families.hpp"

namespace approxnorm::APPROXNORM_TARGET {
namespace {

// Presents an operand as whole vectors, copying it only if it is not contiguous or ends early.
// A partial vector is padded, so the last values go through the same code as all the others.
template <class T> class Reader {
  public:
    Reader(Strided source, std::ptrdiff_t count) : source(source) {
        if (source.stride != 0)
            return;
        const Vec<T> value(first());
        for (int i = 0; i < block_size && i < count; i += lanes<T>)
            store(buffer, i, value);
    }

    bool is(T value) const { return source.stride == 0 && first() == value; }
    bool is_constant() const { return source.stride == 0; }

    const T *read(std::ptrdiff_t at, int n) {
        if (source.stride == 0)
            return buffer;
        const std::ptrdiff_t stride = source.stride;
        const char *from = source.data + at * stride;
        if (stride == sizeof(T) && n % lanes<T> == 0)
            return reinterpret_cast<const T *>(from);
        store(buffer, (n - 1) / lanes<T> * lanes<T>, Vec<T>(T(0.5)));
        if (stride == sizeof(T))
            std::memcpy(buffer, from, n * sizeof(T));
        else
            for (int i = 0; i < n; ++i)
                std::memcpy(buffer + i, from + i * stride, sizeof(T));
        return buffer;
    }

  private:
    T first() const { return *reinterpret_cast<const T *>(source.data); }

    Strided source;
    Block<T> buffer;
};

template <class T> void write(Strided to, std::ptrdiff_t at, const T *values, int n) {
    char *first = to.data + at * to.stride;
    if (to.stride == sizeof(T))
        std::memcpy(first, values, n * sizeof(T));
    else
        for (int i = 0; i < n; ++i)
            std::memcpy(first + i * to.stride, values + i, sizeof(T));
}

template <class T> APPROXNORM_INLINE Vec<T> valid_scale(const T *at) {
    const Vec<T> scale = load_prefetching(at);
    return xsimd::select(scale > T(0), scale, Vec<T>(not_a_number<T>));
}

// The select is needed because `log_of` does not handle inf and NaN.
template <class T> APPROXNORM_INLINE Vec<T> log_of_scale(const T *at) {
    const Vec<T> scale = valid_scale(at);
    return xsimd::select(scale < infinity<T>, log_of(scale), scale);
}

// Calls compute(at, n, padded, out) for each block of n elements, `padded` to whole vectors.
template <class T, class Compute>
APPROXNORM_INLINE void for_each_block(Strided to, std::ptrdiff_t begin, std::ptrdiff_t end,
                                      Compute compute) {
    constexpr int width = lanes<T>;
    Block<T> staged;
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

template <class T>
void run_intervals(const Recipe<T> &recipe, const Arrays &arrays, std::ptrdiff_t begin,
                   std::ptrdiff_t end) {
    using V = Vec<T>;
    const std::ptrdiff_t count = end - begin;
    Reader<T> lowers(arrays.x, count), uppers(arrays.extra, count);
    Reader<T> locs(arrays.loc, count), scales(arrays.scale, count);
    const bool standard = scales.is(1) && locs.is(0);
    alignas(64) Intervals<T> intervals;

    for_each_block<T>(arrays.out, begin, end, [&](std::ptrdiff_t at, int n, int padded, T *out) {
        const T *lower = lowers.read(at, n), *upper = uppers.read(at, n);
        const T *loc = locs.read(at, n), *scale = scales.read(at, n);
        for (int i = 0; i < padded; i += lanes<T>) {
            const V a = load_prefetching(lower + i), b = load_prefetching(upper + i);
            V start = a, finish = b, width = b - a;
            if (!standard) {
                const V centre = load_prefetching(loc + i), spread = valid_scale(scale + i);
                start = divide(a - centre, spread), finish = divide(b - centre, spread);
                width = divide(width, spread);
            }
            const Mask<T> unknown = xsimd::isnan(start) | xsimd::isnan(finish);
            const Mask<T> replaced = unknown | (b <= a);
            const V filler = choose(unknown, not_a_number<T>, V(0));
            store(intervals.low + i, xsimd::select(replaced, filler, xsimd::min(start, -finish)));
            store(intervals.high + i, xsimd::select(replaced, filler, xsimd::min(finish, -start)));
            store(intervals.width + i, xsimd::select(replaced, filler, width));
        }
        recipe.base(recipe.coefficients, reinterpret_cast<const T *>(&intervals), out, padded);
    });
}

// Calls of_standard(at, n, padded, in, out) for the standard distribution's function of each block.
template <class T, class Standard>
APPROXNORM_INLINE void run_points(const Recipe<T> &recipe, const Arrays &arrays,
                                  std::ptrdiff_t begin, std::ptrdiff_t end, Standard of_standard) {
    constexpr int width = lanes<T>;
    const std::ptrdiff_t count = end - begin;
    Reader<T> xs(arrays.x, count), locs(arrays.loc, count), scales(arrays.scale, count);
    // If there are none, this is never read.
    Reader<T> remainders(arrays.extra.data ? arrays.extra : arrays.x,
                         arrays.extra.data ? count : 0);
    const Kind kind = recipe.kind;
    const T argument_factor = recipe.argument_factor, result_factor = recipe.result_factor;
    const bool unit_scale = scales.is(1), standard = unit_scale && locs.is(0) && !arrays.extra.data;
    const bool inverse = kind == Kind::quantile;
    const bool density = kind == Kind::density || kind == Kind::log_density;
    const bool standardize = !standard && !inverse;
    const bool rescale = inverse ? !standard : density && !unit_scale;
    Block<T> argument, result;

    for_each_block<T>(arrays.out, begin, end, [&](std::ptrdiff_t at, int n, int padded, T *out) {
        const T *x = xs.read(at, n), *loc = locs.read(at, n), *scale = scales.read(at, n);
        if (arrays.extra.data) {
            const T *rest = remainders.read(at, n);
            for (int i = 0; i < padded; i += width) {
                const Vec<T> shifted = (load_prefetching(x + i) - load(loc + i)) - load(rest + i);
                store(argument, i, divide(shifted, valid_scale(scale + i)) * argument_factor);
            }
        } else if (standardize)
            for (int i = 0; i < padded; i += width)
                store(argument, i,
                      divide(load_prefetching(x + i) - load_prefetching(loc + i),
                             valid_scale(scale + i)) *
                          argument_factor);
        else if (argument_factor != 1)
            for (int i = 0; i < padded; i += width)
                store(argument, i, load_prefetching(x + i) * argument_factor);

        // `out` may be `loc` or `scale`, so it is written only once they have been read.
        of_standard(at, n, padded, standardize || argument_factor != 1 ? argument : x,
                    rescale || result_factor != 1 ? result : out);

        if (rescale && inverse) {
            for (int i = 0; i < padded; i += width)
                store_prefetching(out + i,
                                  load(result, i) * result_factor * valid_scale(scale + i) +
                                      load_prefetching(loc + i));
        } else if (rescale && kind == Kind::density) {
            for (int i = 0; i < padded; i += width)
                store_prefetching(out + i, divide(load(result, i), load(scale + i)));
        } else if (rescale && scales.is_constant()) {
            const Vec<T> log_scale = log_of_scale(scale);
            for (int i = 0; i < padded; i += width)
                store_prefetching(out + i, load(result, i) - log_scale);
        } else if (rescale) {
            for (int i = 0; i < padded; i += width)
                store_prefetching(out + i, load(result, i) - log_of_scale(scale + i));
        } else if (result_factor != 1) {
            // Adding 0 makes the median of isf +0, as in SciPy; adding -0 changes nothing.
            const T zero = result_factor == -1 ? T(0) : -T(0);
            for (int i = 0; i < padded; i += width)
                store_prefetching(out + i, load(result, i) * result_factor + zero);
        }
    });
}

template <class T>
void run_shaped(const Recipe<T> &recipe, const Arrays &arrays, std::ptrdiff_t begin,
                std::ptrdiff_t end) {
    const Strided first = arrays.shapes[0], second = arrays.shapes[arrays.shapes[1].data ? 1 : 0];
    Reader<T> shapes[] = {{first, end - begin}, {second, end - begin}};
    Shaped<T> given;
    given.constant = shapes[0].is_constant() && shapes[1].is_constant();
    run_points(recipe, arrays, begin, end,
               [&](std::ptrdiff_t at, int n, int padded, const T *in, T *out) {
                   const T *a = shapes[0].read(at, n), *b = shapes[1].read(at, n);
                   for (int i = 0; i < padded; i += lanes<T>) {
                       store(given.x, i, load_prefetching(in + i));
                       store(given.shapes[0], i, load_prefetching(a + i));
                       store(given.shapes[1], i, load_prefetching(b + i));
                   }
                   recipe.base(recipe.coefficients, given.x, out, padded);
               });
}

template <class T>
void run(const Recipe<T> &recipe, const Arrays &arrays, std::ptrdiff_t begin, std::ptrdiff_t end) {
    if (recipe.kind == Kind::interval)
        return run_intervals(recipe, arrays, begin, end);
    if constexpr (std::is_same_v<T, double>)
        if (arrays.shapes[0].data)
            return run_shaped(recipe, arrays, begin, end);
    run_points(recipe, arrays, begin, end,
               [&](std::ptrdiff_t, int, int padded, const T *in, T *out) {
                   recipe.base(recipe.coefficients, in, out, padded);
               });
}

template <class T> BlockFunction<T> find(const char *family, const char *function) {
    BlockFunction<T> found = nullptr;
    const auto search = [&](auto *kernel) {
        for (const Export<T> &each : std::remove_pointer_t<decltype(kernel)>::exports())
            if (std::strcmp(each.name, function) == 0)
                found = each.function;
    };
    Families<T>::with_family(family, search);
    if constexpr (std::is_same_v<T, double>)
        Relatives::with_family(family, search);
    return found;
}

} // namespace

#define APPROXNORM_QUOTE(name) #name
#define APPROXNORM_NAME(name) APPROXNORM_QUOTE(name)

extern const Target target;
constexpr Target target = {{find<double>, run<double>},
                           {find<float>, run<float>},
                           APPROXNORM_NAME(APPROXNORM_TARGET),
                           xsimd::default_arch::name()};

} // namespace approxnorm::APPROXNORM_TARGET
