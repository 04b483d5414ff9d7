#include "io/files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <system_error>
#include <utility>

#include "io/table.hpp"

namespace io {
namespace {

namespace fs = std::filesystem;

std::string last_error() { return std::generic_category().message(errno); }

/// Drafts to remove if the program is interrupted.
std::array<std::atomic<const char*>, 8> open_drafts;

extern "C" void remove_drafts(int signal) {
  for (const auto& draft : open_drafts) {
    if (const char* path = draft.load()) unlink(path);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void replace_draft(const char* old_path, const char* new_path) {
  for (auto& draft : open_drafts) {
    const char* expected = old_path;
    if (draft.compare_exchange_strong(expected, new_path)) return;
  }
}

/// A run holds a lock on its drafts, so those without one were left by a run that was killed.
void remove_stale_drafts(const fs::path& start) {
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(start.parent_path(), ignored)) {
    const fs::path& path = entry.path();
    if (!path.string().starts_with(start.string()) || path.extension() != ".part") continue;
    const int draft = ::open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
    if (draft >= 0 && flock(draft, LOCK_EX | LOCK_NB) == 0) unlink(path.c_str());
    if (draft >= 0) close(draft);
  }
}

/// Whether a path names an open descriptor, as /dev/fd/1 and /proc/self/fd/1 do.
bool is_descriptor(const fs::path& path) {
  std::error_code ignored;
  const std::string folder = fs::canonical(path.parent_path(), ignored).string();
  return folder == "/dev/fd" || (folder.starts_with("/proc/") && folder.ends_with("/fd"));
}

/// Where links lead, even if nothing is there yet. They are not followed beyond a descriptor.
fs::path followed(const std::string& name) {
  constexpr int most_links = 40;  // as in Linux
  fs::path path = fs::absolute(name);
  std::error_code ignored;
  for (int links = 0; fs::is_symlink(path, ignored) && !is_descriptor(path); ++links) {
    if (links == most_links) refuse("cannot write ", in_quotes(name), ": its links form a loop");
    path = path.parent_path() / fs::read_symlink(path);
  }
  return path;
}

/// One of this process's keeps its place in the file. Another's is added to.
std::FILE* open_descriptor(const fs::path& path) {
  std::error_code ignored;
  if (!fs::equivalent(path.parent_path(), "/dev/fd", ignored))
    return std::fopen(path.c_str(), "ab");
  const std::string name = path.filename().string();
  int number = -1;
  std::from_chars(name.data(), name.data() + name.size(), number);
  if (number == STDOUT_FILENO) return stdout;
  const int copy = dup(number);
  return copy < 0 ? nullptr : fdopen(copy, "wb");
}

bool same_file(const std::string& a, const std::string& b) {
  std::error_code ignored;
  if (fs::exists(a, ignored))
    return fs::is_regular_file(a, ignored) && fs::equivalent(a, b, ignored);
  return fs::weakly_canonical(followed(a), ignored) == fs::weakly_canonical(followed(b), ignored);
}

}  // namespace

std::string read_file(const std::string& path) {
  const auto close = [](std::FILE* file) { return file == stdin ? 0 : std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(
      path == "-" ? stdin : std::fopen(path.c_str(), "rb"), close);
  if (!file) refuse("cannot read ", in_quotes(path), ": ", last_error());
  struct stat status{};
  fstat(fileno(file.get()), &status);
  std::string bytes;
  for (Index wanted = status.st_size + 1; std::feof(file.get()) == 0; wanted = 1 << 20) {
    const std::size_t size = bytes.size();
    if (Index(size) + wanted > most_bytes)
      refuse(in_quotes(path), " is larger than the limit of 8 GiB");
    bytes.resize(size + std::size_t(wanted));
    bytes.resize(size + std::fread(bytes.data() + size, 1, std::size_t(wanted), file.get()));
    if (std::ferror(file.get()) != 0) refuse("cannot read ", in_quotes(path), ": ", last_error());
  }
  return bytes;
}

void require_distinct(const std::vector<std::string>& inputs,
                      const std::vector<std::string>& outputs) {
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    if (outputs[k].empty()) continue;
    for (const std::string& input : inputs) {
      if (!input.empty() && outputs[k] != "-" &&
          same_file(input == "-" ? "/dev/stdin" : input, outputs[k])) {
        refuse("the output ", in_quotes(outputs[k]),
               " would replace an input; choose another name");
      }
    }
    for (std::size_t j = 0; j < k; ++j) {
      if (!outputs[j].empty() && same_file(outputs[j], outputs[k]))
        refuse("two outputs go to ", in_quotes(outputs[k]));
    }
  }
}

OutputFile::OutputFile(const std::string& path) : name_(path) {
  if (path == "-") return;
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);
  target_ = followed(path);
  if (is_descriptor(target_) || (fs::exists(status) && !fs::is_regular_file(status))) {
    stream_ = is_descriptor(target_) ? open_descriptor(target_) : std::fopen(path.c_str(), "wb");
    if (stream_ == nullptr) fail();
    return;
  }
  const std::string start = target_.string() + ".saltus-";
  remove_stale_drafts(start);
  draft_ = concatenate(start, getpid(), ".part");
  stream_ = std::fopen(draft_.c_str(), "wbx");
  if (stream_ == nullptr) fail();
  flock(fileno(stream_), LOCK_EX);
  if (fs::exists(status)) fs::permissions(draft_, status.permissions(), ignored);
  replace_draft(nullptr, draft_.c_str());
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGXFSZ}) {
    if (std::signal(signal, remove_drafts) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

OutputFile::~OutputFile() {
  if (stream_ != stdout) std::fclose(stream_);
  if (draft_.empty()) return;
  unlink(draft_.c_str());
  replace_draft(draft_.c_str(), nullptr);
}

void OutputFile::write(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), stream_) != bytes.size()) fail();
}

void OutputFile::flush() {
  if (std::fflush(stream_) != 0) fail();
}

void OutputFile::commit() {
  if (std::exchange(committed_, true)) return;
  flush();
  if (!draft_.empty() && std::rename(draft_.c_str(), target_.c_str()) != 0) fail();
}

void OutputFile::fail() const { refuse("cannot write ", in_quotes(name_), ": ", last_error()); }

}  // namespace io
