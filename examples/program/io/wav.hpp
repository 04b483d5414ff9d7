#pragma once

#include <string_view>

#include "io/binary.hpp"

namespace io {

bool is_wav(std::string_view bytes);

/// A column for each channel of PCM or floating-point samples. PCM's full scale is ±1.
Array parse_wav(std::string_view bytes, Notes& notes);

}  // namespace io
