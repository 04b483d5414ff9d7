#include "io/npy.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <limits>
#include <map>
#include <utility>

#include "io/literal.hpp"

namespace io {
namespace {

constexpr std::string_view magic = "\x93NUMPY";
constexpr std::string_view simulation_ending = "),  }";
constexpr bool is_big_endian_here = std::endian::native == std::endian::big;
constexpr std::size_t largest_record = 1U << 24U;

/// Takes the digits off the front of a text; `otherwise` if there are none.
std::size_t take_count(std::string_view& text, std::size_t otherwise) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), otherwise);
  if (error == std::errc::result_out_of_range) refuse("the .npy header holds too large a number");
  text.remove_prefix(std::size_t(end - text.data()));
  return otherwise;
}

std::vector<std::size_t> sizes_in(const Literal& shape) {
  std::vector<std::size_t> sizes;
  for (const Literal& item : shape.is_sequence ? shape.items : std::vector{shape}) {
    std::string_view digits = item.text;
    sizes.push_back(take_count(digits, 0));
  }
  return sizes;
}

/// The unit of a datetime64 or a timedelta64: `count` months, or `count` seconds over `divisor`.
struct TimeUnit {
  double count = 1;
  std::int64_t divisor = 1;
  bool is_months = false;
};

TimeUnit time_unit_of(std::string_view text) {
  static const std::map<std::string_view, TimeUnit> units{{"Y]", {12, 1, true}},
                                                          {"M]", {1, 1, true}},
                                                          {"W]", {7 * seconds_per_day}},
                                                          {"D]", {seconds_per_day}},
                                                          {"h]", {3600}},
                                                          {"m]", {60}},
                                                          {"s]", {1}},
                                                          {"ms]", {1, 1'000}},
                                                          {"us]", {1, 1'000'000}},
                                                          {"ns]", {1, 1'000'000'000}},
                                                          {"ps]", {1, 1'000'000'000'000}}};
  if (text.starts_with('[')) text.remove_prefix(1);
  const auto multiple = double(take_count(text, 1));
  if (!units.contains(text)) refuse("the .npy file's unit of time is not supported");
  TimeUnit unit = units.at(text);
  unit.count *= multiple;
  return unit;
}

/// One number of a record.
struct Field {
  std::string name;
  std::size_t offset;
  Storage storage;
  std::optional<TimeUnit> unit{};
  bool is_date = false;

  /// Seconds; for a date, since the epoch, which the first one sets. That keeps its nanoseconds.
  double seconds(const char* record, std::optional<Epoch>& epoch) const {
    constexpr double farthest = 3e11;  // seconds: the year 11,000
    const std::int64_t ticks = storage.integer(record + offset);
    if (ticks == std::numeric_limits<std::int64_t>::min()) return std::nan("");
    const std::int64_t whole_ticks = ticks / unit->divisor;
    double whole = double(whole_ticks) * unit->count;
    const double rest = double(ticks % unit->divisor) * unit->count / double(unit->divisor);
    if (!is_date) return whole + rest;
    if (std::abs(whole + rest) * (unit->is_months ? 31 * seconds_per_day : 1) > farthest)
      refuse("a date in the .npy file lies beyond the calendar");
    if (unit->is_months) whole = day_of_month(int(whole)) * seconds_per_day;
    if (!epoch) epoch = {int(std::floor(whole / seconds_per_day)), unit->is_months};
    return whole - epoch->day * seconds_per_day + rest;
  }
};

/// The numbers in one element of an array, with nested records and subarrays flattened.
class RecordType {
 public:
  RecordType(const Literal& description, Notes& notes) : notes_(notes) { add("", description); }

  [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  void add(const std::string& name, const Literal& type) {
    if (++visits_ > largest_record / 64 || size_ > largest_record)
      refuse("the .npy file's records are too large");
    if (!type.is_sequence) add_scalar(name, type.text);
    for (const Literal& member : type.items) {
      if (member.items.size() < 2) refuse("the .npy header is not valid");
      const Literal& label = member.items[0];  // a name, or a title and a name
      const std::string own =
          concatenate(name, name.empty() ? "" : ".",
                      label.items.empty() ? label.text : label.items.back().text);
      if (member.items.size() == 2) {
        add(own, member.items[1]);
        continue;
      }
      double count = 1;
      for (const std::size_t size : sizes_in(member.items[2])) count *= double(size);
      for (Index k = 0; double(k) < count; ++k) add(concatenate(own, "[", k, "]"), member.items[1]);
    }
  }

  void add_scalar(const std::string& name, std::string_view type) {
    std::string_view rest = type.substr(std::min<std::size_t>(type.size(), 2));
    const char kind = type.size() > 1 ? type[1] : '?';
    const bool is_time = kind == 'M' || kind == 'm';
    const std::size_t size = std::min(take_count(rest, 0), largest_record) * (kind == 'U' ? 4 : 1);
    const bool is_big_endian =
        type.starts_with('>') || (type.starts_with('=') && is_big_endian_here);
    Field field{
        name, std::exchange(size_, size_ + size), {is_time ? 'i' : kind, size, is_big_endian}};
    if (is_time) field.unit = time_unit_of(rest), field.is_date = kind == 'M';
    if (kind == 'V') return;  // the padding of an aligned record
    if ((kind == 'U' || kind == 'S') && !name.empty()) {
      notes_.push_back(concatenate("the field ", in_quotes(name), " holds text, and is left out"));
      return;
    }
    if (!field.storage.is_known() || (is_time && !field.is_date && field.unit->is_months))
      refuse("the .npy type ", in_quotes(type),
             " is not supported; use floats, integers, bool or datetime64");
    fields_.push_back(std::move(field));
  }

  Notes& notes_;
  std::vector<Field> fields_;
  std::size_t size_ = 0, visits_ = 0;
};

/// `values` of `rows` by `repeats` records, which are stored `by_column` or by row.
Array read_records(std::string_view data, const RecordType& type, std::size_t rows,
                   std::size_t repeats, bool by_column) {
  const std::size_t columns = repeats * type.fields().size();
  Array array{{.columns = Index(columns)}, std::vector<double>(rows * columns)};
  std::vector<std::optional<Epoch>> epochs(columns);
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t c = 0; c < columns; ++c) {
      const std::size_t repeat = repeats > 1 ? c : 0;
      const char* record =
          &data[(by_column ? repeat * rows + row : row * repeats + repeat) * type.size()];
      const Field& field = type.fields()[c - repeat];
      array.values[row * columns + c] = field.unit ? field.seconds(record, epochs[c])
                                                   : field.storage.number(record + field.offset);
    }
  }
  for (std::size_t c = 0; c < columns; ++c) {
    if (epochs[c]) array.layout.epochs[Index(c)] = *epochs[c];
  }
  return array;
}

}  // namespace

bool is_npy(std::string_view bytes) { return bytes.starts_with(magic); }

Array parse_npy(std::string_view bytes, Notes& notes) {
  if (bytes.size() < 12) refuse("the .npy file is cut short");
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  const std::size_t length = Storage{'u', start - 8}.bits(&bytes[8]);
  if (bytes.size() < start + length) refuse("the .npy file is cut short");
  const std::string_view text = bytes.substr(start, length);
  const std::string_view data = bytes.substr(start + length);
  const Literal header =
      parse_literal(decoded(std::string(text), bytes[6] < 3 ? "ISO-8859-1" : "UTF-8", notes));

  const RecordType type(header.at("descr"), notes);
  const bool is_records = header.at("descr").is_sequence;
  std::vector<std::size_t> shape = sizes_in(header.at("shape"));
  if (shape.empty() || shape.size() > 2)
    refuse("the .npy array has ", shape.size(), " dimensions; it needs 1 or 2");
  shape.resize(2, 1);
  if (shape[0] == 0 || shape[1] == 0 || type.fields().empty())
    refuse("there is no data: the .npy array holds no numbers");
  if (is_records && shape[1] > 1) refuse("a .npy array of records needs 1 dimension");
  if (data.size() / type.size() / shape[1] != shape[0] ||
      data.size() != type.size() * shape[0] * shape[1]) {
    refuse("the .npy file holds ", data.size(), " bytes of data, which does not fit its header");
  }
  const bool is_simulation =
      shape[1] == 3 && text.find(simulation_ending) != std::string_view::npos;
  if (shape[0] == 1 && !is_simulation) std::swap(shape[0], shape[1]);  // one row is one trace
  Array array =
      read_records(data, type, shape[0], shape[1], header.at("fortran_order").text == "True");
  if (is_simulation) array.layout.names = {"time", "value", "truth"};
  for (std::size_t k = 0; is_records && k < type.fields().size(); ++k) {
    const Field& field = type.fields()[k];
    array.layout.names.push_back(field.name);
    array.layout.units.emplace_back(field.unit && !field.is_date ? "s" : "");
  }
  return array;
}

std::string npy_header(Index rows, Index columns, bool is_simulation) {
  std::string header = concatenate("{'descr': '", is_big_endian_here ? ">" : "<",
                                   "f8', 'fortran_order': False, 'shape': (", rows, ", ", columns,
                                   is_simulation ? simulation_ending : "), }");
  header.resize(117, ' ');
  return std::string(magic) + std::string{1, 0, 118, 0} + header + '\n';
}

}  // namespace io
