#include "binding/model.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <type_traits>

#include <saltus/operators/bessel.hpp>
#include <saltus/operators/functions.hpp>
#include <saltus/operators/poles.hpp>

#include "app/catalogue.hpp"
#include "app/members.hpp"
#include "binding/module.hpp"

namespace binding {
namespace {

using app::Record;
using app::Records;

template <class T>
concept Kind = std::is_enum_v<T>;

template <class T>
concept Optional = app::AnyOf<T, std::optional<saltus::Variation>, std::optional<saltus::Levels>>;

template <std::default_initializable T>
T value_of(const char* key, nb::handle object) {
  T value{};
  if (!nb::try_cast(object, value))
    throw nb::type_error(io::concatenate(key, " cannot be ", nb::repr(object).c_str()).c_str());
  return value;
}

template <std::default_initializable T>
void read_member(const char* key, nb::handle object, T& member) {
  if constexpr (Record<T>) {
    const auto members = nb::cast<nb::dict>(object);
    app::each_member(member, [&](const app::Key& own, auto& inner) {
      const nb::object given = members.get(own.name, nb::none());
      if (!given.is_none()) read_member(own.name, given, inner);
    });
  } else if constexpr (Records<T>) {  // NOLINT(*-branch-clone): discarded branches are all empty
    for (const nb::handle item : object) read_member(key, item, member.emplace_back());
  } else if constexpr (Kind<T>) {
    app::set_kind(member, value_of<std::string_view>(key, object), key);
  } else if constexpr (Optional<T>) {
    read_member(key, object, member.emplace());
  } else if constexpr (std::same_as<T, saltus::Column>) {
    member = column_of(nb::cast<Array>(object, false));
  } else {
    member = value_of<T>(key, object);
  }
}

template <std::default_initializable T>
nb::object object_of(T& member) {
  if constexpr (Record<T>) {
    nb::dict members;
    app::each_member(
        member, [&](const app::Key& key, auto& inner) { members[key.name] = object_of(inner); });
    return members;
  } else if constexpr (Records<T>) {
    nb::list items;
    for (auto& item : member) items.append(object_of(item));
    return items;
  } else if constexpr (Kind<T>) {
    return nb::cast(saltus::name_of(member));
  } else if constexpr (Optional<T>) {
    return member ? object_of(*member) : nb::none();
  } else if constexpr (std::same_as<T, saltus::Column>) {
    return nb::none();
  } else {
    return nb::cast(member);
  }
}

/// A loaded model has no errors yet, but its words and its file say that it needs them.
saltus::Model described(const nb::dict& members) {
  saltus::Model model = model_from(members);
  if (nb::cast<bool>(nb::cast<nb::dict>(members["noise"]).get("is_factor", nb::bool_(false))))
    model.noise.errors = {1.0};
  return model;
}

nb::dict from_json(const nb::bytes& text) {
  const app::Json json = app::parse_json({text.c_str(), text.size()});
  if (app::is_joint(json)) return members_of(app::joint_model_from_json(json));
  const app::ModelFile file = app::model_from_json(json);
  nb::dict members = members_of(file.settled());
  members["noise"]["is_factor"] = file.noise_is_factor;
  return members;
}

std::string to_json(const nb::dict& members) {
  if (!members.contains("channels")) return app::json_text(app::to_json(described(members)));
  app::NamedJointModel joint = joint_model_from(members);
  for (std::size_t k = 0; const nb::handle channel : members["channels"])
    joint.model.channels[k++] = described(nb::cast<nb::dict>(channel));
  return app::json_text(app::to_json(joint));
}

/// The sd that white noise of unit variance settles to.
double stationary_gain(const app::Poles& poles) {
  constexpr double settled = 60;  // time constants, after which even t⁷e⁻ᵗ squared is below 1e-27
  const double slowest =
      std::ranges::max(poles, {}, [](std::complex<double> pole) { return pole.real(); }).real();
  return std::sqrt(
      saltus::state_transition(saltus::Poles<>(poles), -settled / slowest).covariance(0, 0));
}

}  // namespace

saltus::Model model_from(const nb::dict& members) {
  saltus::Model model;
  read_member("model", members, model);
  return model;
}

nb::dict members_of(saltus::Model model) {
  auto members = nb::cast<nb::dict>(object_of(model));
  members["noise"]["is_factor"] = !model.noise.errors.empty();
  return members;
}

app::NamedJointModel joint_model_from(const nb::dict& members) {
  app::NamedJointModel joint;
  saltus::JointModel& model = joint.model;
  read_member("channels", members["channels"], model.channels);
  read_member("names", members["names"], joint.names);
  read_member("rate", members["rate"], model.rate);
  read_member("share", members["share"], model.share);
  const auto rows = value_of<std::vector<std::vector<double>>>("loadings", members["loadings"]);
  model.loadings =
      Eigen::MatrixXd::NullaryExpr(std::ssize(rows), rows.empty() ? 0 : std::ssize(rows[0]),
                                   [&](Eigen::Index k, Eigen::Index a) { return rows[k].at(a); });
  return joint;
}

nb::dict members_of(const app::NamedJointModel& joint) {
  const saltus::JointModel& model = joint.model;
  nb::list channels;
  for (const saltus::Model& channel : model.channels) channels.append(members_of(channel));
  std::vector<std::vector<double>> loadings(model.channels.size());
  for (Eigen::Index k = 0; k < model.loadings.rows(); ++k)
    loadings[k] = app::plain(model.loadings.row(k).transpose());
  nb::dict members;
  members["channels"] = channels, members["names"] = joint.names, members["loadings"] = loadings;
  members["rate"] = model.rate, members["share"] = model.share;
  return members;
}

void bind_models(nb::module_& module) {
  module.def("describe", [](const nb::dict& model) { return saltus::describe(described(model)); });
  module.def("describe_parts",
             [](const nb::dict& model) { return saltus::describe_parts(model_from(model)); });
  module.def("part_names",
             [](const nb::dict& model) { return saltus::part_names(model_from(model)); });
  module.def("absent_parameters",
             [](const nb::dict& model) { return saltus::absent_parameters(model_from(model)); });
  module.def("channel_order", app::channel_order);
  module.def("to_json", to_json);
  module.def("catalogue", [] { return app::catalogue().dump(); });
  module.def("from_json", from_json);
  module.def("bessel",
             [](int order, double cutoff) { return saltus::bessel(order, cutoff).poles(); });
  module.def("stationary_gain", stationary_gain);
}

}  // namespace binding
