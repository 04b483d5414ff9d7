#undef EIGEN_MAX_ALIGN_BYTES

#include <vector>

#include <saltus/automatic/denoise.hpp>

int main() { return int(saltus::denoise(std::vector{1.0, 2.0, 3.0}).events.size()); }
