#pragma once

#include <cstdint>
#include <vector>

#include "io/layout.hpp"

namespace io {

/// What a binary file holds.
struct Array {
  Layout layout;
  std::vector<double> values{};  ///< Row by row.
};

/// How a number is stored.
struct Storage {
  char kind;  ///< As in NumPy: 'f', 'i', 'u' or 'b'.
  std::size_t size;
  bool is_big_endian = false;

  [[nodiscard]] bool is_known() const;
  [[nodiscard]] std::uint64_t bits(const char* source) const;
  [[nodiscard]] std::int64_t integer(const char* source) const;
  [[nodiscard]] double number(const char* source) const;
};

}  // namespace io
