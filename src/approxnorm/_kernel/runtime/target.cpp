// Carries a task through the kernel, block by block.
// Compiled once per target, with APPROXNORM_TARGET naming it.
#include "functions/functions.hpp"
#include "runtime/blocks.hpp"

namespace approxnorm::APPROXNORM_TARGET {
namespace {

// The loop for a family's function of one argument. It does less than `run_body`, for speed.
template <class T>
void run_base(const Task<T> &task, const Arrays &arrays, std::ptrdiff_t begin, std::ptrdiff_t end) {
    LocAndScale<T> parameters(task.signature, arrays, end - begin);
    Reader<T> xs;
    xs.open(arrays.in[0], end - begin);
    const bool is_point = task.signature.is_point[0];
    const bool is_staged = parameters.changes_result || task.result_factor != 1;
    Block<T> argument, result;

    for_each_block<T>(arrays.out, begin, end, [&](std::ptrdiff_t at, int n, int padded, T *out) {
        parameters.read(at, n);
        const T *x = xs.read(at, n);
        x = is_point ? parameters.standardise(x, task.argument_factor, argument, padded)
                     : multiplied(x, task.argument_factor, argument, padded);
        // `out` may be loc or scale, so it is written only once they have been read.
        task.compute.base(task.coefficients, x, is_staged ? result : out, padded);
        if (is_staged)
            parameters.finish(result, task.result_factor, out, padded);
    });
}

template <class T> bool overlap(const T *first, const T *second, int n) {
    const auto a = reinterpret_cast<std::uintptr_t>(first);
    const auto b = reinterpret_cast<std::uintptr_t>(second);
    return (a < b ? b - a : a - b) < n * sizeof(T);
}

// The loop for a body, whose arguments may have any roles.
template <class T>
void run_body(const Task<T> &task, const Arrays &arrays, std::ptrdiff_t begin, std::ptrdiff_t end) {
    const Signature &signature = task.signature;
    const int count = signature.argument_count;
    LocAndScale<T> parameters(signature, arrays, end - begin);
    Reader<T> readers[most_operands];
    Block<T> standardised[most_operands], result;
    Arguments<T> in = {};
    for (int k = 0; k < count; ++k) {
        readers[k].open(arrays.in[k], end - begin);
        in.is_constant[k] =
            readers[k].is_constant() && (parameters.is_standard || !signature.is_point[k]);
    }

    for_each_block<T>(arrays.out, begin, end, [&](std::ptrdiff_t at, int n, int padded, T *out) {
        parameters.read(at, n);
        for (int k = 0; k < count; ++k)
            in.values[k] = readers[k].read(at, n);
        if (signature.lower != Signature::absent)
            in.values[count] =
                parameters.width(in.values[signature.lower], in.values[signature.upper],
                                 standardised[count], padded);
        bool is_staged = parameters.changes_result;
        for (int k = 0; k < count; ++k) {
            if (signature.is_point[k])
                in.values[k] = parameters.standardise(in.values[k], 1, standardised[k], padded);
            is_staged |= overlap<T>(in.values[k], out, padded);
        }
        task.compute.body(task.coefficients, in, is_staged ? result : out, padded);
        if (is_staged)
            parameters.finish(result, 1, out, padded);
    });
}

template <class T>
void run(const Task<T> &task, const Arrays &arrays, std::ptrdiff_t begin, std::ptrdiff_t end) {
    (task.compute.base ? run_base<T> : run_body<T>)(task, arrays, begin, end);
}

template <class T> Compute<T> find(const char *family, const char *function) {
    Compute<T> found = {};
    const auto search = [&](auto *kernel) {
        for (const Export<T> &each : std::remove_pointer_t<decltype(kernel)>::exports())
            if (std::strcmp(each.name, function) == 0)
                found = each.compute;
    };
    Families<T>::with_family(family, search);
    Bodies<T>::with_family(family, search);
    if constexpr (std::is_same_v<T, double>)
        Float64Bodies::with_family(family, search);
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
