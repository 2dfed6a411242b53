// Shares a long loop among threads.
//
// Helpers are started for one loop and joined at its end. So there is no pool for `fork` to break,
// and each helper inherits the caller's floating-point mode.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <limits>
#include <mutex>
#include <thread>
#include <vector>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace approxnorm::threads {

// The most threads that helpers may bring the whole process up to.
inline std::atomic<int> limit{1};
// Threads in a long loop now, callers included.
inline std::atomic<int> working{0};
// A lower limit for the calling thread's own loops, which an engine may ask for.
inline thread_local int own_limit = std::numeric_limits<int>::max();
// Held while a helper starts, and across a fork. To start a thread, glibc frees the thread-local
// storage of an old one, and the child of a fork at that moment could free the same memory again.
inline std::mutex starting;

// Returns false if the system has no memory for the handlers. Only the first call adds them.
inline bool add_fork_handlers() {
#ifdef _WIN32
    return true;
#else
    const auto in_child = [] {
        // No other thread survives a fork.
        working = 0;
        starting.unlock();
    };
    static const int error =
        pthread_atfork([] { starting.lock(); }, [] { starting.unlock(); }, in_child);
    return error == 0;
#endif
}

// A helper costs tens of microseconds to start, so it needs this many elements to pay.
constexpr std::ptrdiff_t elements_per_thread = 1 << 17;

// Calls run(begin, end) on ranges that together cover [0, n). Each of the n items takes as long as
// `cost` elements of a ufunc.
template <class Run> void share(std::ptrdiff_t n, Run run, std::ptrdiff_t cost = 1) {
    const int wanted =
        int(std::min<std::ptrdiff_t>({limit, own_limit, n, n * cost / elements_per_thread}));
    if (wanted < 2)
        return run(0, n);

    // Threads take chunks as they go, so that a slow one holds nobody up. Long chunks keep two
    // threads from faulting in the same huge page of a new output.
    const std::ptrdiff_t eighth = n / wanted / 8;
    const std::ptrdiff_t chunk =
        std::clamp<std::ptrdiff_t>(cost > 1 ? eighth : eighth / 32 * 32, 1, 1 << 20);
    std::atomic<std::ptrdiff_t> next{0};
    const auto work = [&](bool helper) {
        // A helper stops early if other callers have brought the process over its limit.
        while (!(helper && working > limit)) {
            const std::ptrdiff_t begin = next.fetch_add(chunk);
            if (begin >= n)
                break;
            run(begin, std::min(begin + chunk, n));
        }
        --working;
    };

    ++working;
    std::vector<std::thread> helpers;
    for (int k = 1; k < wanted; ++k) {
        try {
            if (++working <= limit) {
                const std::lock_guard<std::mutex> lock(starting);
                helpers.emplace_back(work, true);
                continue;
            }
        } catch (const std::exception &) {
            // The system has no thread to give: go on with those that started.
        }
        --working;
        break;
    }
    work(false);
    for (std::thread &helper : helpers)
        helper.join();
}

} // namespace approxnorm::threads
