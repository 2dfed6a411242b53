// The inner loop that NumPy calls: picks the target, shares the work, and hides spurious flags.
#pragma once

#include <atomic>
#include <cfenv>
#include <utility>

#include "runtime/method.hpp"
#include "runtime/targets.hpp"
#include "runtime/threads.hpp"

namespace approxnorm {

// A position in `supported_targets()`.
inline std::atomic<std::size_t> active_target{0};

// Vector code computes both sides of a branch, and the unused side may overflow or divide by 0.
// This clears the floating-point flags raised meanwhile, which NumPy would report as warnings.
class KeepFloatFlags {
  public:
    ~KeepFloatFlags() {
        if (const int raised = std::fetestexcept(reported) & ~before)
            std::feclearexcept(raised);
    }

  private:
    static constexpr int reported = FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW | FE_UNDERFLOW;
    int before = std::fetestexcept(reported);
};

// Whether the elements must be computed in order, and so on one thread. That is so if the input
// overlaps the output and lies ahead of it, which NumPy allows.
template <class T> bool needs_order(Strided in, Strided out, std::ptrdiff_t n) {
    const auto extent = [n](Strided s) {
        const char *last = s.data + (n - 1) * s.stride;
        return std::pair(std::min<const char *>(s.data, last),
                         std::max<const char *>(s.data, last) + sizeof(T));
    };
    const auto [in_begin, in_end] = extent(in);
    const auto [out_begin, out_end] = extent(out);
    const bool in_place = in.data == out.data && in.stride == out.stride;
    return !in_place && in_begin < out_end && out_begin < in_end;
}

// It may also be false if 1/2 is not usual, as that pads the last vector.
template <class T> bool are_usual(const Usual &usual, Strided values, std::ptrdiff_t n) {
    static const auto targets = supported_targets();
    const KeepFloatFlags keep;
    const Code<T> *code = targets[active_target.load(std::memory_order_relaxed)];
    std::atomic<bool> found{true};
    const auto look = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
        if (!code->are_usual(usual, values, begin, end))
            found = false;
    };
    // A look takes a tenth of a function's time, so a helper pays only for a longer array.
    n < 16 * threads::elements_per_thread ? look(0, n) : threads::share(n, look);
    return found;
}

// One function of one method, ready to run on any target that this CPU has.
template <class T> class Loop {
  public:
    Loop(const Method<T> &method, const char *function, const Signature &signature,
         double argument_factor, double result_factor, const char *log_form)
        : coefficients(method.coefficients) {
        for (const Code<T> *code : supported_targets())
            tasks.emplace_back(code, Task<T>{code->find(method.family.c_str(), function),
                                             coefficients.get(), signature, T(argument_factor),
                                             T(result_factor),
                                             code->find(method.family.c_str(), log_form)});
    }

    // Whether the kernel has the function in this float type. If not, the loop must not be run.
    bool exists() const { return tasks[0].second.body.compute; }

    void operator()(const Arrays &arrays, std::ptrdiff_t n) const {
        if (n <= 0)
            return;
        const KeepFloatFlags keep;
        const auto &active = tasks[active_target.load(std::memory_order_relaxed)];
        const auto run = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
            active.first->run(active.second, arrays, begin, end);
        };
        const auto is_ordered = [&](Strided in) { return needs_order<T>(in, arrays.out, n); };
        if (n < threads::elements_per_thread ||
            std::any_of(arrays.in, arrays.in + arrays.count, is_ordered))
            run(0, n);
        else
            threads::share(n, run);
    }

  private:
    std::shared_ptr<const void> coefficients;
    std::vector<std::pair<const Code<T> *, Task<T>>> tasks; // one for each target
};

} // namespace approxnorm
