#pragma once

#include <saltus/automatic/table/descriptor.hpp>

namespace saltus::detail {

struct ContinuousValues {
  static ValueDescriptor descriptor() { return {.name = "continuous", .format = 1}; }
};

}  // namespace saltus::detail
