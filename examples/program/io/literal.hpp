#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace io {

/// A Python literal, as in the header of a .npy file. Nothing in it is ever run.
struct Literal {
  bool is_sequence = false;
  std::string text{};  ///< Of a string, a number or a name, in UTF-8.
  std::vector<Literal>
      items{};  ///< Of a tuple or a list; of a dictionary, keys and values in turn.

  /// Of a dictionary.
  [[nodiscard]] const Literal& at(std::string_view key) const;
};

/// Refuses text that is not one.
Literal parse_literal(std::string_view text);

}  // namespace io
