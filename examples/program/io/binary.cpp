#include "io/binary.hpp"

#include <bit>
#include <cmath>
#include <limits>

namespace io {
namespace {

/// IEEE 754 binary16: a sign, five bits of exponent and ten of fraction.
double half_precision(std::uint64_t bits) {
  const int exponent = int(bits >> 10U & 31U);
  const auto fraction = double(bits & 1023U);
  double size =
      exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
  if (exponent == 31) size = fraction == 0 ? std::numeric_limits<double>::infinity() : std::nan("");
  return bits >> 15U == 0 ? size : -size;
}

}  // namespace

bool Storage::is_known() const {
  if (kind == 'f') return size == 2 || size == 4 || size == 8;
  return (kind == 'i' || kind == 'u' || kind == 'b') && size >= 1 && size <= 8;
}

std::uint64_t Storage::bits(const char* source) const {
  std::uint64_t all = 0;
  for (std::size_t k = 0; k < size; ++k)
    all = all << 8U | std::uint8_t(source[is_big_endian ? k : size - 1 - k]);
  return all;
}

std::int64_t Storage::integer(const char* source) const {
  const std::size_t unused = 64 - 8 * size;
  return std::int64_t(bits(source) << unused) >> unused;
}

double Storage::number(const char* source) const {
  if (kind == 'i') return double(integer(source));
  const std::uint64_t all = bits(source);
  if (kind != 'f') return double(all);
  if (size == 2) return half_precision(all);
  return size == 8 ? std::bit_cast<double>(all) : double(std::bit_cast<float>(std::uint32_t(all)));
}

}  // namespace io
