// Runs the kernel without Python, so that it can be tried under an emulator.
//
// Usage: run_kernel COEFFICIENTS INPUT BYTES_PER_FLOAT FAMILY BASE KIND
//                   ARGUMENT_FACTOR RESULT_FACTOR LOC SCALE > OUTPUT
// The name of the instruction set goes to standard error.
#include <cstdio>
#include <string>

#include "runtime/loop.hpp"

using namespace approxnorm;

template <class T> std::vector<T> read_file(const char *path) {
    std::vector<T> values;
    std::FILE *file = std::fopen(path, "rb");
    for (T value; std::fread(&value, sizeof value, 1, file) == 1;)
        values.push_back(value);
    std::fclose(file);
    return values;
}

template <class T> void run(char **argv) {
    const Method<T> method(argv[4], read_file<double>(argv[1]));
    const Loop<T> loop(method, method.family, argv[5], argv[6], std::stod(argv[7]),
                       std::stod(argv[8]));
    std::vector<T> values = read_file<T>(argv[2]);
    T loc = T(std::stod(argv[9])), scale = T(std::stod(argv[10]));
    T upper = 1; // of every interval
    const auto at = [](T *data, std::ptrdiff_t stride) {
        return Strided{reinterpret_cast<char *>(data), stride};
    };
    const Strided extra = at(kind_named(argv[6]) == Kind::interval ? &upper : nullptr, 0);
    const Strided in_place = at(values.data(), sizeof(T));
    loop({in_place, at(&loc, 0), at(&scale, 0), in_place, extra}, std::ptrdiff_t(values.size()));
    std::fwrite(values.data(), sizeof(T), values.size(), stdout);
}

int main(int, char **argv) {
    active_target = supported_targets().size() - 1;
    std::fputs(supported_targets().back()->instructions, stderr);
    std::stoi(argv[3]) == 8 ? run<double>(argv) : run<float>(argv);
}
