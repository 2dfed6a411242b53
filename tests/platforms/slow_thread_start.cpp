// Preloaded into a process, this makes each thread slow to start, and shows when one is starting.
#include <atomic>
#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>

static std::atomic<int> starting{0};

extern "C" int threads_starting() { return starting; }

extern "C" int pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                              void *(*run)(void *), void *argument) noexcept {
    const auto create =
        reinterpret_cast<decltype(&pthread_create)>(dlsym(RTLD_NEXT, "pthread_create"));
    ++starting;
    usleep(100'000);
    const int error = create(thread, attributes, run, argument);
    --starting;
    return error;
}
