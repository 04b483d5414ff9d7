#pragma once

#include <string>

#include <saltus/saltus.hpp>

/// Each example draws a signal, estimates it, and leaves a picture in the current folder.
namespace gallery {

/// What a picture needs of the posterior.
inline const saltus::MmseOptions with_band{.quantiles = {0.025, 0.975}, .jumps = true};

/// Writes NAME.svg, and prints the SNR improvement.
void picture(const std::string& name, const std::string& title, const saltus::Simulation& path,
             const saltus::Posterior<>& posterior);

void shocks();
void kinks();
void oscillator();
void calcium();
void counting();
void seasons();
void gradual();
void own_law();

}  // namespace gallery
