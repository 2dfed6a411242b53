// Runs the kernel without Python, so that it can be tried under an emulator.
//
// Usage: run_kernel COEFFICIENTS INPUT BYTES_PER_FLOAT FAMILY TASK... > OUTPUT
// TASK is what `describe_for_kernel` gives.
// INPUT holds the operands one after the other, and all have the same length.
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
    const auto at = [&](int k) { return std::stoi(argv[k]); };
    const Signature signature = {at(6), at(7), at(8), at(9), at(10), at(11), at(12)};
    const Loop<T> loop(method, argv[5], signature, std::stod(argv[13]), std::stod(argv[14]),
                       argv[15]);
    std::vector<T> values = read_file<T>(argv[2]);
    Arrays arrays;
    arrays.count = signature.argument_count + 2 * signature.has_loc_and_scale;
    const std::size_t n = values.size() / arrays.count;
    for (int k = 0; k < arrays.count; ++k)
        arrays.in[k] = {reinterpret_cast<char *>(values.data() + k * n), sizeof(T)};
    arrays.out = arrays.in[0];
    loop(arrays, std::ptrdiff_t(n));
    std::fwrite(values.data(), sizeof(T), n, stdout);
}

int main(int, char **argv) {
    active_target = supported_targets().size() - 1;
    std::fputs(supported_targets().back()->instructions, stderr);
    std::stoi(argv[3]) == 8 ? run<double>(argv) : run<float>(argv);
}
