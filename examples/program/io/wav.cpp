#include "io/wav.hpp"

#include <cmath>

namespace io {
namespace {

struct WavFormat {
  Storage storage;
  std::size_t channels;
  double rate;
};

WavFormat wav_format(std::string_view chunk, bool is_big_endian) {
  constexpr std::uint64_t pcm = 1;
  constexpr std::uint64_t floating = 3;
  constexpr std::uint64_t extensible = 0xFFFE;
  const auto field = [&](std::size_t place, std::size_t size) {
    if (chunk.size() < place + size)
      refuse("the WAV file has no whole format chunk before its data");
    return Storage{'u', size, is_big_endian}.bits(&chunk[place]);
  };
  const std::uint64_t encoding = field(0, 2) == extensible ? field(24, 4) : field(0, 2);
  if (encoding != pcm && encoding != floating)
    refuse("the WAV file is compressed (encoding ", encoding, "); save it as PCM or float");
  const std::size_t channels = field(2, 2);
  const std::size_t size = channels == 0 ? 0 : field(12, 2) / channels;
  Storage storage{size == 1 ? 'u' : 'i', size, is_big_endian};
  if (encoding == floating) storage.kind = 'f';
  if (!storage.is_known() || size * channels != field(12, 2) || field(4, 4) == 0)
    refuse("the WAV file's format is not valid");
  return {storage, channels, double(field(4, 4))};
}

Array wav_samples(std::string_view data, const WavFormat& format) {
  const auto [storage, channels, rate] = format;
  const bool is_pcm = storage.kind != 'f';
  Array array{{.columns = Index(channels), .sampling = Sampling{0, 1 / rate, "s"}}};
  for (std::size_t c = 1; c <= channels; ++c)
    array.layout.names.push_back(concatenate("channel ", c));
  if (is_pcm) array.layout.units.assign(channels, "full scale");
  const double scale = is_pcm ? std::ldexp(1, 1 - 8 * int(storage.size)) : 1;
  array.values.resize(data.size() / storage.size / channels * channels);
  for (std::size_t k = 0; k < array.values.size(); ++k)
    array.values[k] =
        scale * storage.number(&data[k * storage.size]) - (storage.kind == 'u' ? 1 : 0);
  if (array.values.empty()) refuse("there is no data: the WAV file has no samples");
  return array;
}

}  // namespace

bool is_wav(std::string_view bytes) {
  return (bytes.starts_with("RIFF") || bytes.starts_with("RIFX") || bytes.starts_with("RF64")) &&
         bytes.size() >= 12 && bytes.substr(8, 4) == "WAVE";
}

Array parse_wav(std::string_view bytes, Notes& notes) {
  constexpr std::uint64_t unknown =
      0xFFFFFFFF;  // a size that a recorder never came back to fill in
  const bool is_big_endian = bytes.starts_with("RIFX");
  std::string_view format;
  std::uint64_t long_size = unknown;
  for (bytes.remove_prefix(12); bytes.size() >= 8;) {
    const std::string_view name = bytes.substr(0, 4);
    std::uint64_t size = Storage{'u', 4, is_big_endian}.bits(&bytes[4]);
    bytes.remove_prefix(8);
    if (name == "fmt ") format = bytes.substr(0, size);
    if (name == "ds64" && bytes.size() >= 16) long_size = Storage{'u', 8}.bits(&bytes[8]);
    if (name == "data") {
      if (size == unknown) size = long_size;
      if (size == 0 || size > bytes.size()) {
        notes.emplace_back(
            "the WAV file is not as long as its header says; what is there was read");
        size = bytes.size();
      }
      return wav_samples(bytes.substr(0, size), wav_format(format, is_big_endian));
    }
    bytes.remove_prefix(std::min<std::uint64_t>(size + size % 2, bytes.size()));
  }
  refuse("the WAV file has no data chunk");
}

}  // namespace io
