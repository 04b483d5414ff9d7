#pragma once

namespace cli {

/// The whole command line. Returns its exit status.
int run(int argc, char** argv);

}  // namespace cli
