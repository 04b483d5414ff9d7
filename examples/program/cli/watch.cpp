#include <algorithm>
#include <bit>
#include <chrono>
#include <filesystem>
#include <istream>
#include <map>

#include <saltus/automatic/watcher.hpp>

#include "app/alert_plot.hpp"
#include "cli/alert_list.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/input.hpp"
#include "cli/live_input.hpp"
#include "cli/watch_memory.hpp"
#include "io/row_stream.hpp"

namespace cli {
namespace {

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
                            : WatchMemory{.time_unit = arguments.model.time_unit,
                                          .is_split = !arguments.selection.by.empty()}),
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
    for (; row; row = rows_.next()) take(*row);
    save();
  }

 private:
  using Stream = WatchMemory::Stream;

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
    if (memory_.is_split == arguments_.selection.by.empty())
      io::refuse("--state ", io::in_quotes(arguments_.state), " was saved ",
                 memory_.is_split ? "with" : "without", " --by");
    shift_ = shift_of(axis);
    app::set_clock(options_.model, axis, {first.time});
    for (saltus::ClockShift& one : options_.model.clock) one.from += shift_, one.offset -= shift_;
    if (!arguments_.plot.empty()) {
      io::TimeAxis own = axis;
      own.origin_day = memory_.origin_day;
      plot_.emplace(std::filesystem::path(arguments_.file).filename().string(), own);
    }
    for (Stream& stream : memory_.streams) resume(stream);
    if (!is_resumed_ && !arguments_.history.empty()) learn_history();
    alerts_.begin(are_named(), !arguments_.selection.label.empty());
  }

  void resume(Stream& stream) {
    places_.try_emplace(stream.key, places_.size());
    for (saltus::WatchState& state : std::exchange(stream.stored, {})) {
      const saltus::Watcher& one = stream.watchers.emplace_back(options_, std::move(state));
      const std::size_t k = stream.watchers.size() - 1;
      say(io::concatenate("note: ", lead(stream, k), one.is_ready() ? "ready, " : "",
                          "resumed after ", one.state().seen, " samples",
                          one.is_ready() ? ": " + saltus::describe(*one.model()) : ""));
      if (plot_) plot_->add_column(title(stream, k)), plot_past(stream, k);
    }
  }

  /// One that is new begins to be watched.
  Stream& stream_of(const std::string& key) {
    const auto [place, is_new] = places_.try_emplace(key, places_.size());
    if (!is_new) return memory_.streams[place->second];
    Stream& stream = memory_.streams.emplace_back(Stream{key});
    for (std::size_t k = 0; k < memory_.columns.size(); ++k) {
      stream.watchers.emplace_back(options_);
      if (plot_) plot_->add_column(title(stream, k));
    }
    return stream;
  }

  [[nodiscard]] std::size_t panel_of(const Stream& stream, std::size_t k) const {
    return places_.at(stream.key) * memory_.columns.size() + k;
  }

  void plot_past(const Stream& stream, std::size_t k) {
    const saltus::WatchState& past = stream.watchers[k].state();
    for (std::size_t row = 0; plot_ && row < past.times.size(); ++row)
      plot_->add(panel_of(stream, k), past.times[row], past.values[row], {});
  }

  void learn_history() {
    Arguments reading = arguments_;
    reading.file = arguments_.history, reading.model.time_unit = memory_.time_unit;
    io::Groups groups = read_input(reading);
    for (const std::string& failure : groups.failures)
      say("warning: --history: trace " + failure + "; it is left out");
    for (io::Recording& past : groups.all) {
      if (past.traces.size() != memory_.columns.size() || past.times.axis.unit != memory_.time_unit)
        io::refuse("--history ", io::in_quotes(arguments_.history),
                   " must have the input's columns, and its kind of times");
      for (double& time : past.times.values) time += shift_of(past.times.axis);
      Stream& stream = stream_of(past.key);
      for (std::size_t k = 0; k < past.traces.size(); ++k) {
        stream.watchers[k].learn(saltus::Observations(past.times.values, past.traces[k].values));
        relay(stream, k, ""), plot_past(stream, k);
      }
    }
  }

  /// A stream that is taken up again often begins with rows that were seen, as `tail` gives them.
  bool was_seen(Stream& stream, double time) {
    constexpr io::Index many = 16;  // more than `tail` repeats
    const std::vector<double>& past = stream.watchers[0].state().times;
    stream.is_catching_up =
        stream.is_catching_up && !past.empty() && rows_.axis().has_days && time <= past.back();
    if (!stream.is_catching_up) return false;
    // So that a clock that was set back does not silence a watch unseen.
    if (++passed_ == 1 || (passed_ >= many && std::has_single_bit(std::size_t(passed_))))
      say(
          io::concatenate("note: the first rows are passed over, since they are no later than "
                          "those already seen, up to ",
                          spelling_of(stream, past.back()).text,
                          passed_ > 1 ? io::concatenate(" (", passed_, " so far)") : ""));
    return true;
  }

  [[nodiscard]] bool are_named() const { return memory_.is_split || memory_.columns.size() > 1; }

  [[nodiscard]] std::string title(const Stream& stream, std::size_t k) const {
    return memory_.is_split
               ? io::trace_title(stream.key, memory_.columns[k], memory_.columns.size())
               : memory_.columns[k];
  }

  [[nodiscard]] std::string lead(const Stream& stream, std::size_t k) const {
    return are_named()
               ? (memory_.is_split ? "trace " : "column ") + io::in_quotes(title(stream, k)) + ": "
               : "";
  }

  void relay(const Stream& stream, std::size_t k, const std::string& time) const {
    for (const std::string& note : stream.watchers[k].notes())
      say("note: " + lead(stream, k) + note);
    for (const std::string& warning : stream.watchers[k].warnings())
      say(io::concatenate("warning: ", lead(stream, k), time.empty() ? "" : "at " + time + ", ",
                          warning));
  }

  [[nodiscard]] WatchMemory::Spelling spelling_of(const Stream& stream, double time) const {
    const auto known = std::ranges::find(stream.spellings, time, &WatchMemory::Spelling::time);
    if (known != stream.spellings.end()) return *known;
    return {time, rows_.axis().format(time - shift_of(rows_.axis())), ""};
  }

  void take(io::StreamedRow& row) {
    constexpr std::size_t most_spelt = 160;  // an alert's change lies no further back
    Stream& stream = stream_of(row.key);
    double time = row.time + shift_;
    if (const std::vector<double>& past = stream.watchers[0].state().times; !rows_.has_times())
      row.time_text = rows_.axis().format(time = past.empty() ? 0 : past.back() + 1);
    if (was_seen(stream, time)) return;
    if (stream.spellings.size() == most_spelt) stream.spellings.pop_front();
    stream.spellings.push_back({time, std::move(row.time_text), std::move(row.label)});
    const std::string& text = stream.spellings.back().text;
    for (std::size_t k = 0; k < stream.watchers.size(); ++k) {
      const std::optional<saltus::Alert> alert = stream.watchers[k].push(time, row.values[k]);
      if (alert) {
        const WatchMemory::Spelling change = spelling_of(stream, alert->time);
        alerts_.add(*alert, text, change.text, title(stream, k), change.label);
      }
      if (plot_) plot_->add(panel_of(stream, k), time, row.values[k], alert);
      relay(stream, k, text);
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
    if (!arguments_.state.empty()) replace_file(arguments_.state, text_of(memory_));
  }

  const Arguments& arguments_;
  saltus::WatchOptions options_{arguments_.model, arguments_.false_alerts,
                                arguments_.settings.event_options.least_size.value_or(0),
                                arguments_.settings.event_options.least_percent.value_or(0),
                                arguments_.settings.event_options.direction};
  bool is_resumed_ = !arguments_.state.empty() && std::filesystem::exists(arguments_.state);
  WatchMemory memory_;
  AlertList alerts_;
  LiveInput input_;
  std::istream stream_{&input_};
  io::RowStream rows_;
  std::map<std::string, std::size_t> places_;  // of the streams, by key
  std::optional<app::AlertPlot> plot_;
  double shift_ = 0;
  io::Index bad_lines_ = 0, passed_ = 0;
  bool is_saved_ = true;
  std::chrono::steady_clock::time_point saved_at_ = std::chrono::steady_clock::now();
};

}  // namespace

void watch(const Arguments& arguments) { Watch(arguments).run(); }

}  // namespace cli
