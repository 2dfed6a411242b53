// The inner loop that NumPy calls: picks the target, shares the work, and hides spurious flags.
#pragma once

#include <atomic>
#include <cfenv>
#include <utility>

#include "task.hpp"
#include "threads.hpp"

namespace approxnorm {

inline std::atomic<const Target *> active_target{nullptr};

// Lanes on the side of a branch that is not taken raise flags, which NumPy would report.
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

// NumPy lets an input overlap the output if it lies ahead of it, which is safe only in order.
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

template <class T> void run_task(const Task<T> &task, std::ptrdiff_t n) {
    if (n <= 0)
        return;
    const KeepFloatFlags keep;
    const Target &target = *active_target.load(std::memory_order_relaxed);
    const auto run = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
        if constexpr (std::is_same_v<T, double>)
            target.run_double(task, begin, end);
        else
            target.run_float(task, begin, end);
    };
    if (n < threads::elements_per_thread || needs_order<T>(task.x, task.out, n) ||
        needs_order<T>(task.loc, task.out, n) || needs_order<T>(task.scale, task.out, n))
        run(0, n);
    else
        threads::share(n, run);
}

} // namespace approxnorm
