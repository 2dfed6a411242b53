// The inner loop that NumPy calls: picks the target, shares the work, and hides spurious flags.
#pragma once

#include <atomic>
#include <cfenv>
#include <stdexcept>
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

// NumPy may pass an input that overlaps the output and lies ahead of it. That is safe only if the
// elements are computed in order, and so on one thread.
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

inline Kind kind_named(const std::string &name) {
    const std::pair<const char *, Kind> kinds[] = {{"probability", Kind::probability},
                                                   {"density", Kind::density},
                                                   {"log_density", Kind::log_density},
                                                   {"quantile", Kind::quantile},
                                                   {"interval", Kind::interval}};
    for (const auto &[known, kind] : kinds)
        if (name == known)
            return kind;
    throw std::invalid_argument("the kernel has no kind of function '" + name + "'");
}

// One function of one method, ready to run on any target that this CPU has.
template <class T> class Loop {
  public:
    Loop(const Method<T> &method, const std::string &family, const std::string &base,
         const std::string &kind, double argument_factor, double result_factor)
        : coefficients(method.coefficients) {
        for (const Code<T> *code : supported_targets()) {
            const BlockFunction<T> found = code->find(family.c_str(), base.c_str());
            if (!found)
                throw std::invalid_argument("the family '" + family + "' has no function '" + base +
                                            "' in the kernel");
            by_target.push_back({code,
                                 {found, coefficients.get(), kind_named(kind), T(argument_factor),
                                  T(result_factor)}});
        }
    }

    void operator()(const Arrays &arrays, std::ptrdiff_t n) const {
        if (n <= 0)
            return;
        const KeepFloatFlags keep;
        const OnTarget &active = by_target[active_target.load(std::memory_order_relaxed)];
        const auto run = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
            active.code->run(active.recipe, arrays, begin, end);
        };
        const auto ordered = [&](Strided in) {
            return in.data && needs_order<T>(in, arrays.out, n);
        };
        if (n < threads::elements_per_thread || ordered(arrays.x) || ordered(arrays.loc) ||
            ordered(arrays.scale) || ordered(arrays.extra) || ordered(arrays.shapes[0]) ||
            ordered(arrays.shapes[1]))
            run(0, n);
        else
            threads::share(n, run);
    }

  private:
    struct OnTarget {
        const Code<T> *code;
        Recipe<T> recipe;
    };

    std::shared_ptr<const void> coefficients;
    std::vector<OnTarget> by_target;
};

} // namespace approxnorm
