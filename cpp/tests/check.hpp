// A minimal test runner, and the one derivative checker that every likelihood goes through.
#pragma once

#include <cmath>
#include <cstdio>
#include <functional>
#include <string>
#include <vector>

#include "kernels.hpp"

namespace annuli::tests {

using Vector = std::vector<double>;

struct Test {
  const char* name;
  void (*run)();
};
inline std::vector<Test> all_tests;
inline int failures = 0;

#define TEST(name)                                                               \
  static void name();                                                            \
  static const bool name##_listed = (all_tests.push_back({#name, &name}), true); \
  static void name()

inline void check_near(const std::string& what, double found, double expected, double tolerance) {
  if (std::abs(found - expected) <= tolerance) return;
  if (++failures < 30) std::printf("  %s: %.12g, expected %.12g\n", what.c_str(), found, expected);
}

struct Expansion {
  double value = 0.0;
  Vector gradient, hessian;

  explicit Expansion(std::size_t size) : gradient(size), hessian(size * size) {}
  Derivatives view() { return {&value, gradient, hessian}; }
};

// Each entry is held to a tolerance relative to its own row and column.
inline void check_same(const std::string& what, const Expansion& found, const Expansion& expected,
                       double tolerance) {
  const std::size_t n = expected.gradient.size();
  const auto size = [&](std::size_t i) {
    return 0.1 + std::sqrt(std::abs(expected.hessian[i * n + i]));
  };
  check_near(what + " value", found.value, expected.value, 1e-9 * (1 + std::abs(expected.value)));
  for (std::size_t i = 0; i < n; ++i) {
    const std::string row = " " + std::to_string(i);
    check_near(what + " gradient" + row, found.gradient[i], expected.gradient[i],
               tolerance * size(i));
    for (std::size_t j = 0; j < n; ++j) {
      check_near(what + " Hessian" + row + "," + std::to_string(j), found.hessian[i * n + j],
                 expected.hessian[i * n + j], tolerance * size(i) * size(j));
    }
  }
}

// Central differences of the value for the gradient, and of the gradient for the Hessian.
inline void check_by_differences(const std::string& what,
                                 const std::function<Expansion(const Vector&)>& function,
                                 const Vector& at, double tolerance = 1e-5) {
  const std::size_t n = at.size();
  const Expansion found = function(at);
  Expansion differences(n);
  differences.value = found.value;
  for (std::size_t i = 0; i < n; ++i) {
    // A small sd needs a small step even where the curvature in it happens to vanish.
    const double step = 1e-4 / (1.0 + std::max(std::sqrt(std::abs(found.hessian[i * n + i])),
                                               1.0 / (std::abs(at[i]) + 0.01)));
    Vector up = at, down = at;
    up[i] += step;
    down[i] -= step;
    const Expansion above = function(up), below = function(down);
    differences.gradient[i] = (above.value - below.value) / (2 * step);
    for (std::size_t j = 0; j < n; ++j) {
      differences.hessian[i * n + j] = (above.gradient[j] - below.gradient[j]) / (2 * step);
    }
  }
  check_same(what + " by differences:", found, differences, tolerance);
}

}  // namespace annuli::tests
