#include "io/npy.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <cstring>

namespace io {
namespace {

constexpr std::string_view magic = "\x93NUMPY";
constexpr char native_order = std::endian::native == std::endian::little ? '<' : '>';

struct Field {
  double (*read)(const char*);
  std::size_t size;
  bool swapped;

  [[nodiscard]] double operator()(const char* source) const {
    if (!swapped) return read(source);
    std::array<char, 8> bytes{};
    // With std::reverse_copy, GCC 12 warns of an overflow that cannot happen.
    for (std::size_t k = 0; k < size; ++k) bytes.at(k) = source[size - 1 - k];
    return read(bytes.data());
  }
};

template <class T>
  requires std::is_arithmetic_v<T>
std::pair<std::string, Field> field_of(char kind) {
  const auto read = [](const char* source) {
    T value{};
    std::memcpy(&value, source, sizeof value);
    return double(value);
  };
  return {kind + std::to_string(sizeof(T)), {read, sizeof(T), false}};
}

Field parse_type(std::string_view type) {
  static const std::array known{field_of<double>('f'),        field_of<float>('f'),
                                field_of<std::int64_t>('i'),  field_of<std::int32_t>('i'),
                                field_of<std::int16_t>('i'),  field_of<std::int8_t>('i'),
                                field_of<std::uint64_t>('u'), field_of<std::uint32_t>('u'),
                                field_of<std::uint16_t>('u'), field_of<std::uint8_t>('u')};
  for (const auto& [name, field] : known) {
    if (type.size() == 3 && type.substr(1) == name) {
      return {field.read, field.size, type[0] == (native_order == '<' ? '>' : '<')};
    }
  }
  refuse("the .npy type ", in_quotes(type), " is not supported; use float32, float64 or integers");
}

/// The text of the header after `'key':`.
std::string_view entry(std::string_view header, const std::string& key) {
  const std::size_t place = header.find("'" + key + "':");
  if (place == std::string_view::npos) refuse("the .npy header has no '", key, "'");
  return trimmed(header.substr(place + key.size() + 3));
}

std::vector<std::string_view> strings_in(std::string_view text) {
  std::vector<std::string_view> strings;
  for (std::size_t open = text.find('\''); open != std::string_view::npos;) {
    const std::size_t close = text.find('\'', open + 1);
    if (close == std::string_view::npos) break;
    strings.push_back(text.substr(open + 1, close - open - 1));
    open = text.find('\'', close + 1);
  }
  return strings;
}

std::vector<std::size_t> parse_shape(std::string_view text) {
  text = text.substr(0, text.find(')'));
  std::vector<std::size_t> shape;
  for (const char* at = text.data();
       (at = std::find_if(at, text.data() + text.size(), is_digit)) != text.data() + text.size();) {
    at = std::from_chars(at, text.data() + text.size(), shape.emplace_back(SIZE_MAX)).ptr;
  }
  if (shape.empty() || shape.size() > 2)
    refuse("the .npy array has ", shape.size(), " dimensions; it needs 1 or 2");
  shape.resize(2, 1);
  if (shape[0] == 0 || shape[1] == 0) refuse("there is no data: the .npy array is empty");
  return shape;
}

}  // namespace

bool is_npy(std::string_view bytes) { return bytes.starts_with(magic); }

NpyArray parse_npy(std::string_view bytes) {
  if (bytes.size() < 12) refuse("the .npy file is cut short");
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  std::size_t length = 0;
  for (std::size_t k = start; k-- > 8;) length = 256 * length + std::uint8_t(bytes[k]);
  if (bytes.size() < start + length) refuse("the .npy file is cut short");
  const std::string_view header = bytes.substr(start, length);
  const std::string_view data = bytes.substr(start + length);

  NpyArray array;
  std::vector<Field> fields;
  const std::string_view description = entry(header, "descr");
  const bool is_records = description.starts_with('[');
  const auto strings =
      strings_in(is_records ? description.substr(0, description.find(")]")) : description);
  for (std::size_t k = 0; is_records && k + 1 < strings.size(); k += 2) {
    array.names.emplace_back(strings[k]);
    fields.push_back(parse_type(strings[k + 1]));
  }
  if (fields.empty()) fields.push_back(parse_type(strings.empty() ? description : strings[0]));
  std::size_t item_size = 0;
  for (const Field& field : fields) item_size += field.size;

  const std::vector<std::size_t> shape = parse_shape(entry(header, "shape"));
  if (is_records && shape[1] > 1) refuse("a .npy array of records needs 1 dimension");
  if (data.size() / item_size / shape[1] != shape[0] ||
      data.size() != item_size * shape[0] * shape[1]) {
    refuse("the .npy file holds ", data.size(), " bytes of data, which does not fit its header");
  }
  const std::size_t columns = shape[1] * fields.size();
  const bool by_column = !is_records && entry(header, "fortran_order").starts_with("True");
  array.values.resize(shape[0] * columns);
  const char* source = data.data();
  for (std::size_t k = 0; k < array.values.size(); ++k) {
    const Field& field = fields[is_records ? k % columns : 0];
    array.values[by_column ? k % shape[0] * columns + k / shape[0] : k] = field(source);
    source += field.size;
  }
  array.columns = !is_records && shape[0] == 1 ? 1 : Index(columns);  // one row is one trace
  return array;
}

std::string npy_header(Index rows, Index columns) {
  std::string header =
      concatenate("{'descr': '", std::string(1, native_order),
                  "f8', 'fortran_order': False, 'shape': (", rows, ", ", columns, "), }");
  header.resize(117, ' ');
  return std::string(magic) + std::string{1, 0, 118, 0} + header + '\n';
}

}  // namespace io
