#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

/// The HTTP server is a module that is loaded when it is needed. Its libraries take 5 ms to load,
/// which is longer than a short trace takes to denoise.
namespace explorer {

using Query = std::multimap<std::string, std::string>;

struct Reply {
  int status;
  std::string json;
};

/// What is served.
struct Site {
  std::function<std::string_view(std::string_view name)> asset;
  std::function<Reply(const std::string& action, const std::string& body, const Query& query,
                      bool knows_secret)>
      answer;
  std::function<Reply(int status, const std::string& message)> error;
  bool has_file;
};

/// See `serve`. Returns false if it cannot listen on the port.
extern "C" [[gnu::visibility("default")]] bool saltus_serve(int port, const Site& site);

}  // namespace explorer
