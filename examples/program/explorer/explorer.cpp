#include "explorer/explorer.hpp"

#include <dlfcn.h>

#include "explorer/assets.hpp"
#include "explorer/server.hpp"
#include "explorer/workbench.hpp"

namespace explorer {

void serve(int port, const NamedFile& file) {
  void* const module = dlopen("libsaltus-server.so", RTLD_NOW);
  void* const entry = module == nullptr ? nullptr : dlsym(module, "saltus_serve");
  if (entry == nullptr) {
    io::refuse("the explorer's server could not be loaded (", dlerror(),  // NOLINT(*-mt-unsafe)
               "); it belongs beside the program, or in ../libexec/saltus");
  }
  Workbench workbench(file);
  const auto error = [](int status, const std::string& message) {
    return Reply{status, app::json_text({{"error", message}})};
  };
  const auto answer = [&](const std::string& action, const std::string& body, const Query& query,
                          bool knows_secret) {
    try {
      return Reply{200, workbench.answer(action, body, query, knows_secret)
                            .dump(-1, ' ', false, app::Json::error_handler_t::replace)};
    } catch (const SecretRequired& refusal) {
      return error(403, refusal.what());
    } catch (const std::exception& failure) {
      return error(400, failure.what());
    }
  };
  if (!reinterpret_cast<decltype(&saltus_serve)>(entry)(port,
                                                        {asset, answer, error, !file.name.empty()}))
    io::refuse("cannot listen on port ", port, "; choose another with --port");
}

}  // namespace explorer
