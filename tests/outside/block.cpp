// A selectivity and a block model of somebody else's. Neither needs a solver or a derivative.
#include <annuli/blocks/driver.hpp>
#include <annuli/selectivities/registry.hpp>
#include <cstdio>

using namespace annuli;

// Selection that peaks at one age.
struct AgeBell {
  static constexpr const char* name = "age_bell";
  static constexpr std::array<const char*, 2> parameters{"peak", "width"};

  template <class T>
  static T log_at(double age, const T* x) {
    return -0.5 * square(T((age - x[0]) / x[1]));
  }
};

using Gear = SelectivityAmong<AgeLogistic, AgeBell>;

// The variables of a block: its latent ones first, then those that all blocks share.
struct HaulLayout : Layout {
  int luck = add(Role::random, "luck"), z = add(Role::shared, "z"),
      gear = add(Role::shared, "gear", 2);
};

// One haul: its log catch at each age is normal around a catch curve, times the haul's own luck.
struct Haul {
  static constexpr int widest = 4;  // the most variables in any one term
  const HaulLayout& at;
  Gear gear;
  std::vector<double> ages, log_catches;

  template <class Sum, class T>
  void operator()(Sum& nll, const T* x) const {
    std::vector<T> selected;
    gear.log_at(ages, x + at.gear, selected);
    nll += 0.5 * square(x[at.luck]) + log_sqrt_two_pi;
    for (std::size_t a = 0; a < ages.size(); ++a) {
      const T expected = x[at.luck] + selected[a] - x[at.z] * ages[a];
      nll += 0.5 * square(T(log_catches[a] - expected)) + log_sqrt_two_pi;
    }
  }
};

int main() {
  const HaulLayout at;
  const Haul haul{at, Gear("age_bell"), {1, 2, 3, 4}, {-1.9, -0.4, -1.1, -2.6}};
  std::vector<double> x{0.0, 0.3, 2.5, 1.2};  // a start for the luck, then z, peak and width
  const Total<double> nll = Driver<Haul>(at, haul, Treatment::laplace)(x);
  std::printf("%.15g", nll.value);
  for (const double slope : nll.gradient) std::printf(" %.15g", slope);
}
