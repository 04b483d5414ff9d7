#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

/// A way in which the data depart from the model.
struct Finding {
  const char* words;
  double severity;  ///< From 1 on, it is beyond chance and large enough to tell of.
  double effect;    ///< In those that are just large enough.
  bool is_excess;   ///< Whether the data have more of it than the model.
};
using Findings = std::vector<Finding>;

inline std::vector<std::string> words_of(const Findings& findings) {
  std::vector<std::string> words;
  for (const Finding& one : findings) {
    if (one.severity >= 1 && std::ranges::count(words, one.words) == 0)
      words.emplace_back(one.words);
  }
  return words;
}

}  // namespace saltus::detail
