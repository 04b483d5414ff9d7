#pragma once

#include <stdexcept>

namespace saltus {

/// The exact engine would need more than the `work_limit` of the options. Work is counted, not
/// timed, so the same call always ends the same way.
struct WorkLimitExceeded : std::range_error {
  WorkLimitExceeded() : std::range_error("the exact engine would exceed its share of work") {}
};

}  // namespace saltus
