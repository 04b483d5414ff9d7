#pragma once

#include <string>

#include "cli/flags.hpp"

/// The text that `--help` prints.
namespace cli {

std::string help_of(const Program& program);
std::string help_of(const Program& program, const Command& command);

}  // namespace cli
