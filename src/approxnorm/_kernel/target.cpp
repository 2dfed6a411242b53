// Carries a task through a method's kernel, block by block: strides, loc and scale.
// Compiled once per target, with APPROXNORM_TARGET naming it.
#include <cstring>

#include "formula.hpp"
#include "spline.hpp"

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
    const Vec<T> scale = fetch(at);
    return xsimd::select(scale > T(0), scale, Vec<T>(not_a_number<T>));
}

// `log_of` leaves inf and NaN to its caller.
template <class T> APPROXNORM_INLINE Vec<T> log_of_scale(const T *at) {
    const Vec<T> scale = valid_scale(at);
    return xsimd::select(scale < infinity<T>, log_of(scale), scale);
}

template <class T, class Kernel>
void apply(const Kernel &kernel, Core core, const T *in, T *out, int n) {
    switch (core) {
    case Core::cdf: return kernel.cdf(in, out, n);
    case Core::logcdf: return kernel.logcdf(in, out, n);
    case Core::pdf: return kernel.pdf(in, out, n);
    case Core::logpdf: return kernel.logpdf(in, out, n);
    case Core::central: return kernel.central(in, out, n);
    case Core::ppf: return kernel.ppf(in, out, n);
    case Core::ilogcdf: return kernel.ilogcdf(in, out, n);
    case Core::central_inverse: return kernel.central_inverse(in, out, n);
    }
}

template <class T, class Kernel>
void run_blocks(const Kernel &kernel, const Task<T> &task, std::ptrdiff_t begin,
                std::ptrdiff_t end) {
    constexpr int width = lanes<T>;
    Reader<T> xs(task.x, end - begin), locs(task.loc, end - begin), scales(task.scale, end - begin);
    const Core core = task.core;
    const T inner = task.inner, outer = task.outer;
    const bool unit_scale = scales.is(1), standard = unit_scale && locs.is(0);
    const bool inverse = core >= Core::ppf, density = core == Core::pdf || core == Core::logpdf;
    const bool standardize = !standard && !inverse;
    const bool restore = inverse ? !standard : density && !unit_scale;
    Block<T> argument, result;

    for (std::ptrdiff_t at = begin; at < end;) {
        // Whole vectors first, which need no copy; then the few values left over.
        const int left = end - at < block_size ? int(end - at) : block_size;
        const int n = left < width ? left : left - left % width;
        const int padded = n < width ? width : n;
        const T *x = xs.read(at, n), *loc = locs.read(at, n), *scale = scales.read(at, n);
        const bool direct = task.out.stride == sizeof(T) && n == padded;
        T *out = direct ? reinterpret_cast<T *>(task.out.data) + at : result;

        if (standardize)
            for (int i = 0; i < padded; i += width)
                store(argument, i,
                      divide(fetch(x + i) - fetch(loc + i), valid_scale(scale + i)) * inner);
        else if (inner != 1)
            for (int i = 0; i < padded; i += width)
                store(argument, i, fetch(x + i) * inner);

        // `out` may be `loc` or `scale`, so it is written only once they have been read.
        apply<T>(kernel, core, standardize || inner != 1 ? argument : x,
                 restore || outer != 1 ? result : out, padded);

        if (restore && inverse) {
            for (int i = 0; i < padded; i += width)
                deliver(out + i, load(result, i) * outer * valid_scale(scale + i) + fetch(loc + i));
        } else if (restore && core == Core::pdf) {
            for (int i = 0; i < padded; i += width)
                deliver(out + i, divide(load(result, i), load(scale + i)));
        } else if (restore && scales.is_constant()) {
            const Vec<T> log_scale = log_of_scale(scale);
            for (int i = 0; i < padded; i += width)
                deliver(out + i, load(result, i) - log_scale);
        } else if (restore) {
            for (int i = 0; i < padded; i += width)
                deliver(out + i, load(result, i) - log_of_scale(scale + i));
        } else if (outer != 1) {
            // Adding 0 makes the median of isf +0, as in SciPy; adding -0 changes nothing.
            const T zero = outer == -1 ? T(0) : -T(0);
            for (int i = 0; i < padded; i += width)
                deliver(out + i, load(result, i) * outer + zero);
        }
        if (!direct)
            write<T>(task.out, at, result, n);
        at += n;
    }
}

template <class T> void run(const Task<T> &task, std::ptrdiff_t begin, std::ptrdiff_t end) {
    if (task.coefficients.formula)
        run_blocks(FormulaKernel<T>(*task.coefficients.formula), task, begin, end);
    else
        run_blocks(SplineKernel<T>(*task.coefficients.spline), task, begin, end);
}

} // namespace

#define APPROXNORM_QUOTE(name) #name
#define APPROXNORM_NAME(name) APPROXNORM_QUOTE(name)

extern const Target target;
constexpr Target target = {APPROXNORM_NAME(APPROXNORM_TARGET), xsimd::default_arch::name(),
                           run<double>, run<float>};

} // namespace approxnorm::APPROXNORM_TARGET
