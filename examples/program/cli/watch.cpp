#include <algorithm>
#include <bit>
#include <chrono>
#include <deque>
#include <filesystem>
#include <istream>

#include <saltus/automatic/watcher.hpp>

#include "app/alert_plot.hpp"
#include "app/watch_state.hpp"
#include "cli/alert_list.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/live_input.hpp"
#include "io/row_stream.hpp"

namespace cli {
namespace {

/// What a watch keeps between runs.
struct Memory {
  std::vector<std::string> columns{};
  std::vector<saltus::WatchState> states{};
  std::string time_unit{};
  int origin_day = 0;  ///< From which its times count, if they are seconds.
  std::deque<std::pair<double, std::string>> spellings{};  ///< Of the latest times.
};

Memory stored_in(const std::string& path) try {
  const app::Json json = app::unsealed(io::read_file(path));
  Memory memory{
      json.at("columns"), {}, json.at("time_unit"), json.at("origin_day"), json.at("spellings")};
  for (const app::Json& one : json.at("watchers"))
    saltus::detail::require_valid(memory.states.emplace_back(app::watch_state_from(one)));
  if (memory.states.size() != memory.columns.size() || memory.states.empty())
    io::refuse("it is damaged");
  return memory;
} catch (const std::exception& error) {
  io::refuse("--state ", io::in_quotes(path), ": ", error.what(), "; it is left as it is");
}

void replace_file(const std::string& path, const std::string& text) {
  LiveInput::undisturbed([&] {
    io::OutputFile file(path);
    file.write(text), file.commit();
  });
}

class Watch {
 public:
  explicit Watch(const Arguments& arguments)
      : arguments_(arguments),
        memory_(is_resumed_ ? stored_in(arguments.state)
                            : Memory{.time_unit = arguments.model.time_unit}),
        alerts_(arguments.output, arguments.as_json),
        input_(arguments.file, alerts_.descriptor(), [this] { save_if_due(); }),
        rows_(stream_, arguments.dialect, arguments.selection, memory_.time_unit,
              [this](const std::string& cause) {
                if (const auto count = saltus::detail::count_if_due(++bad_lines_))
                  say(io::concatenate("warning: ", cause.substr(0, cause.find(io::layout_flags)),
                                      "; the line is left out", *count));
              }) {}

  void run() {
    saltus::detail::require_valid(options_);
    for (const std::string& path : {arguments_.state, arguments_.plot}) {
      if (!path.empty()) LiveInput::undisturbed([&] { const io::OutputFile writable(path); });
    }
    std::optional<io::StreamedRow> row = first_row();
    if (!row) return;
    start(*row);
    for (pass_known(row); row; row = rows_.next()) take(*row);
    save();
  }

 private:
  std::optional<io::StreamedRow> first_row() try {
    return rows_.next();
  } catch (const std::invalid_argument&) {
    if (LiveInput::was_stopped()) return {};
    throw;
  }

  /// What a time on an axis lacks of the watchers' own.
  [[nodiscard]] double shift_of(const io::TimeAxis& axis) const {
    return axis.unit == "seconds" ? 86400.0 * (axis.origin_day - memory_.origin_day) : 0;
  }

  void start(const io::StreamedRow& first) {
    const io::TimeAxis& axis = rows_.axis();
    if (!is_resumed_) {
      memory_.columns = rows_.names(), memory_.time_unit = axis.unit,
      memory_.origin_day = axis.origin_day;
    } else if (memory_.columns.size() != rows_.names().size() || memory_.time_unit != axis.unit ||
               (memory_.columns.size() > 1 && memory_.columns != rows_.names())) {
      io::refuse("--state ", io::in_quotes(arguments_.state), " is of the columns ",
                 io::joined(memory_.columns), ", at times in ",
                 memory_.time_unit.empty() ? "plain numbers" : memory_.time_unit,
                 ", but this input is not");
    }
    shift_ = shift_of(axis);
    app::set_clock(options_.model, axis, {first.time});
    for (saltus::ClockShift& one : options_.model.clock) one.from += shift_, one.offset -= shift_;
    for (std::size_t k = 0; k < memory_.columns.size(); ++k)
      is_resumed_ ? watchers_.emplace_back(options_, std::move(memory_.states[k]))
                  : watchers_.emplace_back(options_);
    if (!is_resumed_ && !arguments_.history.empty()) learn_history();
    for (std::size_t k = 0; is_resumed_ && k < watchers_.size(); ++k) {
      const saltus::Watcher& one = watchers_[k];
      say(io::concatenate("note: ", lead(k), one.is_ready() ? "ready, " : "", "resumed after ",
                          one.state().seen, " samples",
                          one.is_ready() ? ": " + saltus::describe(*one.model()) : ""));
    }
    if (const auto& past = watchers_[0].state().times; !rows_.has_times() && !past.empty())
      shift_ = past.back() + 1;
    alerts_.begin(watchers_.size() > 1);
    if (!arguments_.plot.empty()) start_plot();
  }

  void start_plot() {
    io::TimeAxis axis = rows_.axis();
    axis.origin_day = memory_.origin_day;
    plot_.emplace(std::filesystem::path(arguments_.file).filename().string(), memory_.columns,
                  axis);
    for (std::size_t k = 0; k < watchers_.size(); ++k) {
      const saltus::WatchState& past = watchers_[k].state();
      for (std::size_t row = 0; row < past.times.size(); ++row)
        plot_->add(k, past.times[row], past.values[row], {});
    }
  }

  void learn_history() {
    Arguments reading = arguments_;
    reading.file = arguments_.history, reading.model.time_unit = memory_.time_unit;
    io::Recording past = read_input(reading);
    if (past.traces.size() != watchers_.size() || past.times.axis.unit != memory_.time_unit)
      io::refuse("--history ", io::in_quotes(arguments_.history),
                 " must have the input's columns, and its kind of times");
    for (double& time : past.times.values) time += shift_of(past.times.axis);
    for (std::size_t k = 0; k < watchers_.size(); ++k)
      watchers_[k].learn(saltus::Observations(past.times.values, past.traces[k].values)),
          relay(k, "");
  }

  /// A stream that is taken up again often begins with rows that were seen, as `tail` gives them.
  void pass_known(std::optional<io::StreamedRow>& row) {
    const std::vector<double>& past = watchers_[0].state().times;
    if (past.empty() || !rows_.axis().has_days) return;
    constexpr io::Index many = 16;  // more than `tail` repeats
    io::Index count = 0;
    for (; row && row->time + shift_ <= past.back(); row = rows_.next()) {
      // So that a clock that was set back does not silence a watch unseen.
      if (++count == 1 || (count >= many && std::has_single_bit(std::size_t(count))))
        say(io::concatenate(
            "note: the first rows are passed over, since they are no later than those already "
            "seen, up to ",
            spelt(past.back()), count > 1 ? io::concatenate(" (", count, " so far)") : ""));
    }
  }

  [[nodiscard]] std::string lead(std::size_t k) const {
    return watchers_.size() > 1 ? "column " + io::in_quotes(memory_.columns[k]) + ": " : "";
  }

  void relay(std::size_t k, const std::string& time) const {
    for (const std::string& note : watchers_[k].notes()) say("note: " + lead(k) + note);
    for (const std::string& warning : watchers_[k].warnings())
      say(io::concatenate("warning: ", lead(k), time.empty() ? "" : "at " + time + ", ", warning));
  }

  [[nodiscard]] std::string spelt(double time) const {
    const auto known =
        std::ranges::find(memory_.spellings, time, &std::pair<double, std::string>::first);
    return known != memory_.spellings.end() ? known->second
                                            : rows_.axis().format(time - shift_of(rows_.axis()));
  }

  void take(io::StreamedRow& row) {
    constexpr std::size_t most_spelt = 160;  // an alert's change lies no further back
    const double time = row.time + shift_;
    if (memory_.spellings.size() == most_spelt) memory_.spellings.pop_front();
    const std::string& text =
        memory_.spellings
            .emplace_back(time, rows_.has_times() || shift_ == 0 ? std::move(row.time_text)
                                                                 : rows_.axis().format(time))
            .second;
    for (std::size_t k = 0; k < watchers_.size(); ++k) {
      const std::optional<saltus::Alert> alert = watchers_[k].push(time, row.values[k]);
      if (alert) alerts_.add(*alert, text, spelt(alert->time), memory_.columns[k]);
      if (plot_) plot_->add(k, time, row.values[k], alert);
      relay(k, text);
    }
    is_saved_ = false;
    save_if_due();
  }

  /// So that little is lost if the program is killed.
  void save_if_due() {
    using namespace std::chrono_literals;
    if (!is_saved_ && std::chrono::steady_clock::now() > saved_at_ + 5s) save();
  }

  void save() {
    is_saved_ = true, saved_at_ = std::chrono::steady_clock::now();
    if (plot_) replace_file(arguments_.plot, plot_->svg());
    if (arguments_.state.empty()) return;
    app::Json json{{"columns", memory_.columns},
                   {"time_unit", memory_.time_unit},
                   {"origin_day", memory_.origin_day},
                   {"spellings", memory_.spellings}};
    for (const saltus::Watcher& one : watchers_)
      json["watchers"].push_back(app::to_json(one.state()));
    replace_file(arguments_.state, app::sealed(std::move(json)));
  }

  const Arguments& arguments_;
  saltus::WatchOptions options_{arguments_.model, arguments_.false_alerts,
                                arguments_.settings.event_options.least_size.value_or(0),
                                arguments_.settings.event_options.least_percent.value_or(0),
                                arguments_.direction};
  bool is_resumed_ = !arguments_.state.empty() && std::filesystem::exists(arguments_.state);
  Memory memory_;
  AlertList alerts_;
  LiveInput input_;
  std::istream stream_{&input_};
  io::RowStream rows_;
  std::vector<saltus::Watcher> watchers_;
  std::optional<app::AlertPlot> plot_;
  double shift_ = 0;
  io::Index bad_lines_ = 0;
  bool is_saved_ = true;
  std::chrono::steady_clock::time_point saved_at_ = std::chrono::steady_clock::now();
};

}  // namespace

void watch(const Arguments& arguments) { Watch(arguments).run(); }

}  // namespace cli
