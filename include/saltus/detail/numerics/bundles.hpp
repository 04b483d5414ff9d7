#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>

#include <saltus/detail/numerics/buffer.hpp>
#include <saltus/detail/numerics/lanes.hpp>

namespace saltus::detail {

/// A list of items that each have so many rows of numbers T, in *bundles* that fill the lanes:
/// eight items of plain numbers, or one whose numbers are lanes already. Arithmetic on a bundle is
/// then the same for both.
template <Lanewise T>
class Bundles {
 public:
  static constexpr int width = Lanes::size / lane_count<T>;

  /// One item's numbers, by row.
  class Item {
   public:
    Item() = default;
    explicit Item(const std::byte* first) : first_(first) {}
    [[gnu::always_inline]] T operator[](int row) const {
      if constexpr (width == 1) return reinterpret_cast<const Lanes*>(first_)[row];
      T value;
      std::memcpy(static_cast<void*>(&value), first_ + row * sizeof(Lanes), sizeof value);
      return value;
    }

   private:
    const std::byte* first_;
  };

  static int bundles_for(int items) { return int(unsigned(items + width - 1) / width); }

  /// The numbers are left undefined.
  [[gnu::always_inline]] void resize(int items, int rows) {
    size_ = items, bundles_ = bundles_for(items), rows_ = rows;
    make_room(numbers_, bundles() * rows);
  }
  void clear_numbers() { std::fill_n(numbers_.begin(), bundles() * rows_, Lanes(0.0)); }

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int bundles() const { return bundles_; }
  [[nodiscard]] Lanes* operator[](int bundle) { return numbers_.data() + bundle * rows_; }
  [[nodiscard]] const Lanes* operator[](int bundle) const {
    return numbers_.data() + bundle * rows_;
  }

  [[nodiscard]] Item item(int bundle, int place) const {
    return Item(reinterpret_cast<const std::byte*>((*this)[bundle]) + place * sizeof(T));
  }
  [[nodiscard]] Item item(unsigned k) const { return item(int(k / width), int(k % width)); }
  void set(unsigned k, int row, const T& value) {
    std::memcpy(reinterpret_cast<std::byte*>((*this)[int(k / width)] + row) + k % width * sizeof(T),
                &value, sizeof value);
  }

  /// Copies the first `rows` of a bundle's worth of chosen items.
  [[gnu::always_inline]] void gather(const int* chosen, int rows, Lanes* out) const {
    if constexpr (width == 1) {
      const Lanes* own = (*this)[*chosen];
      for (int row = 0; row < rows; ++row) out[row] = own[row];
    } else {
      if constexpr (Shuffle::is_native) {
        if (size_ <= 2 * width) {
          const Shuffle shuffle(chosen);
          const Lanes* first = (*this)[0];
          const Lanes* last = (*this)[bundles() - 1];
          for (int row = 0; row < rows; ++row)
            out[row].packs[0] = shuffle(first[row].packs[0], last[row].packs[0]);
          return;
        }
      }
      std::array<Item, width> items;
      for (int k = 0; k < width; ++k) items[k] = item(chosen[k]);
      for (int row = 0; row < rows; ++row)
        out[row] = by_lane<Lanes>([&](int k) { return items[k][row]; });
    }
  }

  /// 1 in the lanes that item k has in a bundle, and 0 in the others.
  [[nodiscard]] static Lanes lanes_of(int k, int bundle) {
    alignas(Lanes) static constexpr auto table = [] {
      std::array<std::array<double, Lanes::size>, width + 1> masks{};
      for (int j = 0; j < Lanes::size; ++j) masks[j / lane_count<T>][j] = 1;
      return masks;
    }();
    return Lanes::load(table[std::min<unsigned>(k - bundle * width, width)].data());
  }

  /// Over the items of a bundle.
  [[nodiscard]] static T total(const Lanes& x) {
    if constexpr (width == 1) {
      return x;
    } else {
      return x.sum();
    }
  }
  [[nodiscard]] static T greatest(const Lanes& x) {
    if constexpr (width == 1) {
      return x;
    } else {
      return x.largest();
    }
  }

 private:
  Buffer<Lanes> numbers_;
  int size_ = 0, bundles_ = 0, rows_ = 0;
};

}  // namespace saltus::detail
