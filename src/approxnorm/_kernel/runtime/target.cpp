// Carries a task through the kernel, block by block.
// Compiled once per target, with APPROXNORM_TARGET naming it.
#include <utility>

#include "all_functions.hpp" // written by tools/include_functions.py
#include "joint/joint.hpp"
#include "runtime/loc_and_scale.hpp"

namespace approxnorm::APPROXNORM_TARGET {
namespace {

template <class T> bool overlap(const T *first, const T *second, int n) {
    const auto a = reinterpret_cast<std::uintptr_t>(first);
    const auto b = reinterpret_cast<std::uintptr_t>(second);
    return (a < b ? b - a : a - b) < n * sizeof(T);
}

// A base function gets a compilation of its own, which is faster as its one argument is known.
template <class T, bool is_base>
void run_blocks(const Task<T> &task, const Arrays &arrays, std::ptrdiff_t begin,
                std::ptrdiff_t end) {
    const Signature signature = task.signature;
    const int count = is_base ? 1 : signature.argument_count;
    Scratch scratch;
    LocAndScale<T> parameters(signature, arrays, end - begin, scratch);
    Reader<T> readers[is_base ? 1 : most_operands];
    Block<T> *standardised[is_base ? 1 : most_operands];
    Block<T> &result = scratch.block<T>(), &staged = scratch.block<T>();
    Arguments<T> in;
    in.lower = in.upper = in.scale = nullptr;
    const auto is_point = [&](int k) { return signature.points >> k & 1; };
    for (int k = 0; k < count; ++k) {
        readers[k].open(arrays.in[k], end - begin, scratch);
        standardised[k] = &scratch.block<T>();
        in.is_constant[k] = readers[k].is_constant() && (parameters.is_standard || !is_point(k));
    }

    for_each_block<T>(
        arrays.out, begin, end, staged, [&](std::ptrdiff_t at, int n, int padded, T *out) {
            parameters.read(at, n);
            for (int k = 0; k < count; ++k)
                in.values[k] = readers[k].read(at, n);
            if (!is_base && signature.lower >= 0) {
                in.lower = in.values[signature.lower], in.upper = in.values[signature.upper];
                parameters.zoom(in.lower, in.upper, padded);
                in.scale = parameters.scale;
            }
            const T *const first = in.values[0];
            // `out` may be loc or scale, so it is written only once they have been read.
            bool is_staged = parameters.changes_result || task.result_factor != 1 ||
                             (!is_base && overlap<T>(parameters.scale, out, padded));
            for (int k = 0; k < count; ++k) {
                is_staged |= !is_base && overlap<T>(in.values[k], out, padded);
                in.values[k] = parameters.prepare(in.values[k], is_point(k), task.argument_factor,
                                                  *standardised[k], padded);
            }
            task.body.compute(task.coefficients, in, is_staged ? result : out, padded);
            if (task.log_form.compute && parameters.loses_density(result, padded)) {
                Scratch more;
                Block<T> &logs = more.block<T>();
                task.log_form.compute(task.coefficients, in, logs, padded);
                parameters.finish_density(result, logs, out, padded);
            } else if (is_staged)
                parameters.finish(result, task.result_factor, in, first, out, padded);
        });
}

template <class T>
void run(const Task<T> &task, const Arrays &arrays, std::ptrdiff_t begin, std::ptrdiff_t end) {
    (task.body.is_base ? run_blocks<T, true> : run_blocks<T, false>)(task, arrays, begin, end);
}

template <class T>
bool are_usual(const Usual &usual, Strided values, std::ptrdiff_t begin, std::ptrdiff_t end) {
    using V = Vec<T>;
    Scratch scratch;
    Reader<T> reader;
    reader.open(values, end - begin, scratch);
    const V low = T(usual.low), high = T(usual.high), least = T(usual.least);
    const V exempt = T(usual.has_zero ? 0 : -1);
    Mask<T> is_usual(true);
    for (std::ptrdiff_t at = begin; at < end; at += block_size) {
        const int n = end - at < block_size ? int(end - at) : block_size;
        const T *block = reader.read(at, n);
        for (int i = 0; i < n; i += lanes<T>) {
            const V x = load(block + i), size = xsimd::abs(x);
            is_usual = is_usual & (x >= low) & (x <= high) & ((size >= least) | (size == exempt));
        }
    }
    return xsimd::all(is_usual);
}

template <class T, class Use, int... numbers>
void with_registered(const char *family, Use use, std::integer_sequence<int, numbers...>) {
    (Registered<T, numbers>::with_family(family, use), ...);
}

template <class T> Body<T> find(const char *family, const char *function) {
    Body<T> found = {};
    const auto search = [&](auto *kernel) {
        using Kernel = std::remove_pointer_t<decltype(kernel)>;
        if constexpr (std::is_same_v<typename decltype(Kernel::exports())::value_type, Export<T>>)
            for (const Export<T> &each : Kernel::exports())
                if (std::strcmp(each.name, function) == 0)
                    found = each.body;
    };
    Families<T>::with_family(family, search);
    with_registered<T>(family, search, std::make_integer_sequence<int, __COUNTER__>());
    return found;
}

} // namespace

#define APPROXNORM_QUOTE(name) #name
#define APPROXNORM_NAME(name) APPROXNORM_QUOTE(name)

extern const Target target;
constexpr Target target = {{find<double>, run<double>, are_usual<double>},
                           {find<float>, run<float>, are_usual<float>},
                           APPROXNORM_NAME(APPROXNORM_TARGET),
                           xsimd::default_arch::name(),
                           {factorise, sum_products, propose, sweep}};

} // namespace approxnorm::APPROXNORM_TARGET
