#include "cli/output_times.hpp"

#include <algorithm>
#include <cmath>

#include <saltus/detail/trace/future_times.hpp>

#include "io/files.hpp"

namespace cli {

using io::Index;

double add_forecast_rows(io::Recording& data, Index count, const saltus::Calendar& calendar) {
  std::vector<double> values = data.traces[0].values;  // where any trace has one
  for (const io::Trace& trace : data.traces)
    std::ranges::transform(values, trace.values, values.begin(),
                           [](double a, double b) { return std::fmax(a, b); });
  const double last = std::ranges::max(data.times.values);
  const std::vector<double> times =
      saltus::detail::times_ahead({data.times.values, values}, count, calendar);
  for (const double time : times) {
    if (time > last) data.add_row(time);
  }
  return times.back();
}

OutputTimes::OutputTimes(const Arguments& arguments, const io::Recording& data) : data_(data) {
  if (arguments.upsample > 1) upsample(arguments.upsample, app::time_order(data.times.values));
  if (arguments.at_file.empty()) return;
  std::string bytes = io::read_file(arguments.at_file);
  try {
    times_ = list_.emplace(io::read_time_list(std::move(bytes), data)).times.values;
  } catch (const std::invalid_argument& error) {
    io::refuse("--at ", io::in_quotes(arguments.at_file), ": ", error.what());
  }
  match(app::time_order(data.times.values));
}

void OutputTimes::upsample(Index factor, const std::vector<Index>& order) {
  if (factor * (std::ssize(order) - 1) > io::most_rows) {
    io::refuse("--upsample ", factor, " would give more than the limit of ", io::most_rows,
               " rows");
  }
  for (const Index row : order) {
    const double time = data_.times.values[std::size_t(row)];
    const double previous = times_.empty() ? time : times_.back();
    for (Index k = 1; k < factor && time > previous; ++k) {
      times_.push_back(previous + (time - previous) * double(k) / double(factor));
      source_.push_back(-1);
    }
    times_.push_back(time);
    source_.push_back(row);
  }
}

void OutputTimes::match(const std::vector<Index>& order) {
  const auto time_of = [&](Index row) { return data_.times.values[std::size_t(row)]; };
  for (const double time : times_) {
    const auto same = std::ranges::equal_range(order, time, {}, time_of);
    source_.push_back(same.size() == 1 ? same.front() : -1);
  }
}

void OutputTimes::append(std::string& text, Index row) const {
  if (list_) {
    list_->append_time(text, row);
  } else if (source(row) >= 0) {
    data_.append_time(text, source(row));
  } else {
    text += data_.times.axis.format(times_[std::size_t(row)]);
  }
}

std::vector<double> OutputTimes::sample(const io::Trace& trace) const {
  if (are_the_datas()) return trace.values;
  std::vector<double> values;
  values.reserve(source_.size());
  for (const Index row : source_)
    values.push_back(row < 0 ? std::nan("") : trace.values[std::size_t(row)]);
  return values;
}

}  // namespace cli
