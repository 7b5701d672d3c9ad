// The driver's three treatments of a small model, against brute force on its plain template.
#include "annuli/blocks/driver.hpp"
#include "oracles/oracles.hpp"

namespace annuli::tests {
namespace {

// Poisson counts at two visits to a site. Its log rate walks, and is seen against a known reading.
struct Site {
  static constexpr int widest = 4, effects = 2, own = 2, trend = 3, sd = 4, size = 5;
  double count[2], reading;

  static Layout layout() {
    Layout at;
    at.add(Role::random, "walk", effects), at.add(Role::own, "level");
    at.add(Role::shared, "trend"), at.add(Role::shared, "sd");
    return at;
  }

  template <class Sum, class T>
  void operator()(Sum& nll, const T* x) const {
    nll += 0.5 * square(x[0]) + 0.5 * square(T(x[1] - x[0])) + 2 * log_sqrt_two_pi;
    nll += 2.0 * square(T(x[own] - reading));
    for (int visit = 0; visit < 2; ++visit) {
      const T log_rate = x[own] + double(visit) * x[trend] + x[sd] * x[visit];
      nll += exp(log_rate) - count[visit] * log_rate;
    }
  }

  double plain(const Vector& x) const {
    double nll = 0.0;
    (*this)(nll, x.data());
    return nll;
  }
};

// Bisects on the sign of a central difference.
template <class Function>
double argmin(const Function& f, double low, double high) {
  for (int i = 0; i < 36; ++i) {
    const double middle = (low + high) / 2;
    (f(middle + 1e-4) < f(middle - 1e-4) ? low : high) = middle;
  }
  return (low + high) / 2;
}

// Leaves the effects of x at their best.
double best_in_effects(const Site& site, Vector& x) {
  const auto in_second = [&](double first) {
    x[0] = first;
    x[1] = argmin([&](double second) { return x[1] = second, site.plain(x); }, -9, 9);
    return site.plain(x);
  };
  return in_second(argmin(in_second, -9, 9));
}

double by_quadrature(const Site& site, Vector x) {
  const double least = best_in_effects(site, x), step = 0.02;
  const Vector mode = x;
  double area = 0.0;
  for (int i = -150; i <= 150; ++i) {
    for (int j = -150; j <= 150; ++j) {
      x[0] = mode[0] + i * step, x[1] = mode[1] + j * step;
      area += std::exp(least - site.plain(x)) * step * step;
    }
  }
  return least - std::log(area);
}

Expansion driven(const Site& site, Treatment treatment, Vector& x) {
  const Total<double> nll = Driver<Site>(Site::layout(), site, treatment)(x);
  Expansion found(nll.size);
  found.view().fill(nll, 0);
  return found;
}

// After a first solution, as in a fit, whose last evaluations start near their answer.
Expansion in_shared(const Site& site, Treatment treatment, const Vector& shared) {
  Vector x{0, 0, site.reading, shared[0], shared[1]};
  return driven(site, treatment, x), driven(site, treatment, x);
}

}  // namespace

TEST(the_joint_treatment_is_the_plain_template) {
  const Site site{{31, 52}, 3.2};
  Vector x{0.3, -0.4, 3.5, 0.2, 0.45};
  const Expansion found = driven(site, Treatment::joint, x);
  check_near("joint value", found.value, site.plain(x), 1e-11);
  for (int i = 0; i < Site::size; ++i) {
    Vector up = x, down = x;
    up[i] += 1e-5, down[i] -= 1e-5;
    check_near("joint gradient", found.gradient[i], (site.plain(up) - site.plain(down)) / 2e-5,
               1e-6);
  }
}

TEST(the_profile_is_the_least_over_all_latents) {
  const Site site{{31, 52}, 3.2};
  Vector x{0, 0, 0, 0.2, 0.45};
  const auto in_level = [&](double level) {
    return x[Site::own] = level, best_in_effects(site, x);
  };
  check_near("profile", in_shared(site, Treatment::profile, {0.2, 0.45}).value,
             in_level(argmin(in_level, 2, 5)), 1e-7);
  check_by_differences(
      "profile", [&](const Vector& at) { return in_shared(site, Treatment::profile, at); },
      {0.2, 0.45}, 1e-4);
}

// Laplace's relative error in the integral of a Poisson likelihood is about 1 / (12 count).
TEST(laplace_approaches_quadrature_as_the_counts_grow) {
  for (const double scale : {1.0, 10.0}) {
    const Site site{{31 * scale, 52 * scale}, 3.2 + std::log(scale)};
    Vector x{0, 0, site.reading, 0.2, 0.45};
    driven(site, Treatment::laplace, x);
    const double found = driven(site, Treatment::laplace, x).value, level = x[Site::own];
    check_near("Laplace", found, by_quadrature(site, x),
               (1 / site.count[0] + 1 / site.count[1]) / 12);
    const auto in_level = [&](double at) { return x[Site::own] = at, by_quadrature(site, x); };
    check_near("its level", level, argmin(in_level, level - 1, level + 1), 0.002);
    check_by_differences(
        "Laplace", [&](const Vector& at) { return in_shared(site, Treatment::laplace, at); },
        {0.2, 0.45}, 1e-4);
  }
}

}  // namespace annuli::tests
