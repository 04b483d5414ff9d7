// A caller whose Eigen aligns more widely, as with -march=native.
#include <cstdint>
#include <vector>

#include <saltus/automatic/denoise.hpp>

int main() try {
  const saltus::Denoised result = saltus::denoise(std::vector{1.0, 2.5, 1.5, 9.0, 9.5, 8.0, 9.2});
  // NOLINTNEXTLINE(*-reinterpret-cast)
  return reinterpret_cast<std::uintptr_t>(result.mean.data()) % EIGEN_MAX_ALIGN_BYTES == 0 ? 0 : 1;
} catch (const std::exception&) {
  return 1;
}
