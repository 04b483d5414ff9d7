#pragma once

#include <string_view>

namespace explorer {

/// A file of the page, built into the program; empty if there is none of that name.
std::string_view asset(std::string_view name);

}  // namespace explorer
