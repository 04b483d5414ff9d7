#include "cli/alert_list.hpp"

#include <cerrno>
#include <system_error>
#include <utility>

#include "app/model_file.hpp"
#include "io/csv.hpp"
#include "io/numbers.hpp"

namespace cli {
namespace {

[[noreturn]] void fail_to_write(const std::string& path) {
  io::refuse("cannot write ", io::in_quotes(path), ": ", std::generic_category().message(errno));
}

/// A time is a number if it is spelt as one.
app::Json time_in_json(const std::string& text) {
  const app::Json number = app::Json::parse(text, nullptr, false);
  return number.is_number() ? number : app::Json(text);
}

}  // namespace

AlertList::AlertList(std::string path, bool is_json)
    : path_(std::move(path)),
      file_(path_ == "-" ? stdout : std::fopen(path_.c_str(), "ab"),
            [](std::FILE* file) { return file == stdout ? 0 : std::fclose(file); }),
      is_json_(is_json) {
  if (!file_) fail_to_write(path_);
}

void AlertList::begin(bool has_columns, bool has_labels) {
  has_columns_ = has_columns, has_labels_ = has_labels;
  if (!is_json_ && (file_.get() == stdout || std::ftell(file_.get()) <= 0))
    write(io::concatenate("raised,time,kind,size,size_sd,probability,percent",
                          has_columns ? ",column" : "", has_labels ? ",label" : ""));
}

void AlertList::add(const saltus::Alert& alert, const std::string& raised, const std::string& time,
                    const std::string& column, const std::string& label) {
  if (is_json_) {
    app::Json line{{"raised", time_in_json(raised)},
                   {"time", time_in_json(time)},
                   {"kind", saltus::name_of(alert.kind)},
                   {"size", alert.size},
                   {"size_sd", alert.size_sd},
                   {"probability", alert.probability},
                   {"percent", alert.percent},
                   {"column", column}};
    if (has_labels_) line["label"] = label;
    write(line.dump(-1, ' ', false, app::Json::error_handler_t::replace));
    return;
  }
  std::string line;
  for (const std::string& text : {raised, time}) io::append_cell(line, text), line += ',';
  line += saltus::name_of(alert.kind);
  for (const double number : {alert.size, alert.size_sd, alert.probability, alert.percent})
    io::append_number(line += ',', number);
  if (has_columns_) io::append_cell(line += ',', column);
  if (has_labels_) io::append_cell(line += ',', label);
  write(line);
}

/// A reader that has gone is no error: the input ends with it.
void AlertList::write(const std::string& line) {
  std::fputs((line + '\n').c_str(), file_.get());
  if (std::fflush(file_.get()) != 0 && errno != EPIPE) fail_to_write(path_);
}

}  // namespace cli
