#include <cmath>
#include <fstream>
#include <iostream>

#include "app/plot.hpp"
#include "gallery/picture.hpp"
#include "io/numbers.hpp"

void gallery::picture(const std::string& name, const std::string& title,
                      const saltus::Simulation& path, const saltus::Posterior<>& posterior) {
  const auto plain = [](const Eigen::VectorXd& values) {
    return std::vector<double>(values.data(), values.data() + values.size());
  };
  const double gain = 10 * std::log10((path.value - path.truth).squaredNorm() /
                                      (posterior.mean - path.truth).squaredNorm());
  const std::string subtitle = "SNR improvement " + io::rounded(gain, 3) + " dB";
  const std::vector<double> times = plain(path.time);
  const io::Trace trace{"value", plain(path.value), {}};
  const app::Estimate estimate{plain(posterior.mean),
                               {},
                               plain(posterior.quantiles.col(0)),
                               plain(posterior.quantiles.col(1)),
                               plain(posterior.jump)};
  std::ofstream(name + ".svg") << app::plot_svg(
      {title, subtitle, "time", {}, {times, trace}, times, estimate});
  std::cout << name << ".svg: " << subtitle << '\n';
}

int main() try {
  gallery::shocks();
  gallery::kinks();
  gallery::oscillator();
  gallery::calcium();
  gallery::counting();
  gallery::seasons();
  gallery::gradual();
  gallery::own_law();
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
