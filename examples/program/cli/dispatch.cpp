#include "cli/dispatch.hpp"

#include <unistd.h>

#include <filesystem>
#include <string>
#include <system_error>
#include <vector>

namespace cli {

// Every processor with these features has the rest of its level too.
std::vector<std::string> supported_levels() {
  std::vector<std::string> levels;
#if defined(__x86_64__) && defined(__GNUC__)
  if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi2")))
    return levels;
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512cd"))
    levels.emplace_back("x86-64-v4");
  levels.emplace_back("x86-64-v3");
#endif
  return levels;
}

void hand_over_to_tuned_build(char** argv) {
  std::error_code ignored;
  const std::filesystem::path folder =
      std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
  if (folder.filename() != "bin") return;
  for (const std::string& level : supported_levels())
    execv((folder.parent_path() / "libexec/saltus" / level / "saltus").c_str(), argv);
}

}  // namespace cli
