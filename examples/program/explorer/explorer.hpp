#pragma once

#include <string>

#include "io/traces.hpp"

namespace explorer {

/// The one file of the user's disk that the page can see.
struct NamedFile {
  std::string name, bytes;
  io::Dialect dialect;
  io::Selection selection;
};

/// Serves the page on loopback until the program is stopped. Port 0 takes any free one.
/// Prints the address on standard output. If a file is named, that holds the secret that opens it.
void serve(int port, const NamedFile& file);

}  // namespace explorer
