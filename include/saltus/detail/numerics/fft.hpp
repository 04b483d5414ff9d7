#pragma once

#include <cmath>
#include <complex>
#include <map>
#include <mutex>
#include <vector>

#ifdef SALTUS_USE_EIGEN_FFT
#include <unsupported/Eigen/FFT>
#else
#include <fftw3.h>
#endif

#include <saltus/detail/numerics/check.hpp>

namespace saltus::detail {

#ifdef SALTUS_USE_EIGEN_FFT

inline Eigen::FFT<double>& eigen_fft() {
  using Fft = Eigen::FFT<double>;
  thread_local Fft fft(Fft::impl_type(), Fft::HalfSpectrum);
  fft.SetFlag(Fft::Unscaled);  // Eigen 5 asserts that the constructor gets a single flag
  return fft;
}

inline void transform_real(double* signal, std::complex<double>* spectrum, Index size) {
  eigen_fft().fwd(spectrum, signal, size);
}

inline void transform_hermitian(std::complex<double>* spectrum, double* signal, Index size) {
  eigen_fft().inv(signal, spectrum, size);
}

inline void transform_cube(std::complex<double>* values, int side, int dimensions) {
  Eigen::FFT<double> fft;
  std::vector<std::complex<double>> line(side);
  std::vector<std::complex<double>> transformed(side);
  const auto size = Index(std::lround(std::pow(side, dimensions)));
  for (Index stride = 1; stride < size; stride *= side) {
    for (Index first = 0; first < size; ++first) {
      if (first / stride % side != 0) continue;
      for (int k = 0; k < side; ++k) line[k] = values[first + k * stride];
      fft.fwd(transformed.data(), line.data(), side);
      for (int k = 0; k < side; ++k) values[first + k * stride] = transformed[k];
    }
  }
}

#else

/// FFTW allows only the execution of a plan on several threads; planning holds this lock.
inline std::mutex& fftw_planner_mutex() {
  static std::mutex mutex;
  return mutex;
}

inline fftw_complex* as_fftw(std::complex<double>* values) {
  return reinterpret_cast<fftw_complex*>(values);  // FFTW documents the layouts as equal.
}

/// Plans are kept for the life of the program; sizes are powers of two, so there are few.
inline fftw_plan real_plan(double* signal, std::complex<double>* spectrum, Index size,
                           bool forward) {
  const std::scoped_lock lock(fftw_planner_mutex());
  static auto& plans = *new std::map<std::pair<Index, bool>, fftw_plan>;
  fftw_plan& plan = plans[{size, forward}];
  if (plan == nullptr) {
    constexpr unsigned flags = FFTW_ESTIMATE | FFTW_UNALIGNED;
    plan = forward ? fftw_plan_dft_r2c_1d(int(size), signal, as_fftw(spectrum), flags)
                   : fftw_plan_dft_c2r_1d(int(size), as_fftw(spectrum), signal, flags);
  }
  return plan;
}

inline void transform_real(double* signal, std::complex<double>* spectrum, Index size) {
  fftw_execute_dft_r2c(real_plan(signal, spectrum, size, true), signal, as_fftw(spectrum));
}

inline void transform_hermitian(std::complex<double>* spectrum, double* signal, Index size) {
  fftw_execute_dft_c2r(real_plan(signal, spectrum, size, false), as_fftw(spectrum), signal);
}

/// The forward transform, in place, of side^dimensions values.
inline void transform_cube(std::complex<double>* values, int side, int dimensions) {
  const std::vector<int> sides(dimensions, side);
  const std::scoped_lock lock(fftw_planner_mutex());
  fftw_plan plan = fftw_plan_dft(dimensions, sides.data(), as_fftw(values), as_fftw(values),
                                 FFTW_FORWARD, FFTW_ESTIMATE);
  fftw_execute(plan);
  fftw_destroy_plan(plan);
}

#endif

using Spectrum = std::vector<std::complex<double>>;

/// X[k] = Σ x[j] e^{−2πijk/n} for k = 0 … n/2; n is a power of two.
inline Spectrum real_fft(std::vector<double> signal) {
  Spectrum spectrum(signal.size() / 2 + 1);
  transform_real(signal.data(), spectrum.data(), std::ssize(signal));
  return spectrum;
}

/// The inverse of real_fft, times n.
inline std::vector<double> unscaled_inverse_fft(Spectrum spectrum) {
  std::vector<double> signal(2 * (spectrum.size() - 1));
  transform_hermitian(spectrum.data(), signal.data(), std::ssize(signal));
  return signal;
}

}  // namespace saltus::detail
