#include "app/catalogue.hpp"

namespace app {
namespace {

template <saltus::detail::Described Owner>
Owner with_examples(Owner owner, Json& ranges) {
  for (const auto& one : saltus::detail::quantities_of(owner)) {
    owner.*one.value = one.example;
    if (one.measure == saltus::detail::Measure::number)
      ranges[std::string(one.name)] = {one.lower, one.upper};
  }
  return owner;
}

}  // namespace

Json catalogue() {
  using namespace saltus::detail;
  Json ranges = Json::object();
  Json all;
  for (const auto kind : LawTable::kinds()) {
    all["laws"].push_back(
        {{"title", LawTable::at(kind).title},
         {"example", to_json(Model{with_examples(saltus::LawModel{kind}, ranges)})["law"]}});
  }
  const auto add_noise = [&](std::string_view title, const saltus::NoiseModel& noise) {
    all["noises"].push_back(
        {{"title", title}, {"example", to_json(Model{.noise = noise})["noise"]}});
  };
  for (const auto kind : NoiseTable::kinds()) {
    saltus::NoiseModel noise = with_examples(saltus::NoiseModel{kind}, ranges);
    if (has_modes(noise)) noise.modes = {example_mode};
    add_noise(NoiseTable::at(kind).title, noise);
  }
  const auto plain = saltus::NoiseKind::gaussian;
  add_noise("Poisson counts", {.kind = plain, .sd = 0, .values = saltus::ValueKind::counts});
  add_noise("Rounded",
            {.kind = plain, .sd = 0.3, .values = saltus::ValueKind::rounded, .converter = {1}});
  for (const auto kind : PartTable::kinds()) {
    const PartDescriptor& descriptor = PartTable::at(kind);
    Json entry{{"kind", descriptor.name},
               {"jumps", descriptor.drive == Drive::jumps},
               {"orders", {descriptor.order, descriptor.most_order}},
               {"settles", descriptor.settles},
               {"is_noise", descriptor.is_noise},
               {"shapes_main", descriptor.shapes_main}};
    if (descriptor.example) {
      saltus::PartModel part = with_examples(saltus::PartModel{kind}, ranges);
      if (descriptor.take_number != nullptr) descriptor.take_number(part, *descriptor.example);
      if (descriptor.has_harmonics) part.harmonics = {{1, 0, 2}};
      if (descriptor.has_pattern) part.pattern = {3, 3, -1, -1, -1, 0, -2, -1};
      entry["example"] = to_json(Model{.parts = {part}})["parts"][0];
    }
    all["parts"].push_back(std::move(entry));
  }
  all["ranges"] = std::move(ranges);
  return all;
}

}  // namespace app
