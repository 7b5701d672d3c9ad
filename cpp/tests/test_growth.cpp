#include "growth_cases.hpp"
#include "oracles/oracles.hpp"

namespace annuli::tests {
namespace {

struct Profile {
  Expansion nll;
  Vector age, variance, drift;

  Profile(const GrowthModel& model, const Fish& fish, const Vector& at, int threads = 1)
      : nll(at.size()), age(fish.age.size()), variance(age.size()), drift(age.size() * at.size()) {
    tags_nll(model, fish.tagged(), at, threads, nll.view(), {age, variance, drift, {}});
  }
};

Vector joined(Vector first, const Vector& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace

TEST(ages_agree_with_eigen_and_with_differences) {
  for (const GrowthCase& c : growth_cases()) {
    const Fish fish(c, 19, 4.0, 4.0);
    const auto kernel = [&](const Vector& at) {
      Expansion nll(at.size());
      ages_nll(c.model, fish.aged(), at, 1, nll.view(), {});
      return nll;
    };
    check_same(c.name, kernel(c.parameters(1)), dense_ages(c.model, fish.aged(), c.parameters(1)),
               1e-9);
    check_by_differences(c.name, kernel, c.parameters(1));
  }
}

TEST(eliminated_tags_agree_with_the_dense_solution_and_with_differences) {
  for (const GrowthCase& c : growth_cases()) {
    const Fish fish(c, 9, 1.1, 2.0);
    const Vector at = c.parameters(2);
    const Profile profile(c.model, fish, at);
    const Expansion dense = dense_tags(c.model, fish.tagged(), joined(at, profile.age));
    const std::size_t n = dense.gradient.size();
    for (std::size_t i = 0, row = at.size(); row < n; ++i, ++row) {
      const double curvature = dense.hessian[row * n + row];
      check_near(c.name + " slope in age", dense.gradient[row], 0.0, 1e-5);
      check_near(c.name + " variance", profile.variance[i] * curvature, fish.weight[i], 1e-9);
      check_near(c.name + " drift", profile.drift[i], -dense.hessian[row] / curvature, 1e-9);
    }
    check_same(c.name, profile.nll, profile_of(dense, int(at.size())), 1e-6);
    check_by_differences(
        c.name, [&](const Vector& x) { return Profile(c.model, fish, x).nll; }, at);
  }
}

TEST(no_age_in_an_exhaustive_search_beats_the_one_found) {
  for (const GrowthCase& c : growth_cases()) {
    const Fish fish(c, 120, 4.0, 10.0);  // with gross errors, so that there are rival minima
    const Profile profile(c.model, fish, c.parameters(2));
    const double weight = 1.0;
    for (std::size_t i = 0; i < fish.age.size(); ++i) {
      const TagColumns one{{&fish.first[i], 1},
                           {&fish.second[i], 1},
                           {&fish.liberty[i], 1},
                           c.dated ? Column{&fish.date[i], 1} : Column{},
                           {&weight, 1}};
      Vector at = joined(c.parameters(2), {profile.age[i]});
      const double found = plain_tags(c.model, one, at);
      double least = found;
      for (int node = 0; node <= 600; ++node) {
        at.back() = c.model.max_age * square(node / 600.0);
        least = std::min(least, plain_tags(c.model, one, at));
      }
      check_near(c.name + " fish " + std::to_string(i), found, least, 1e-6);
    }
  }
}

TEST(threads_change_no_digit) {
  const GrowthCase c = growth_cases().back();
  const Fish fish(c, 3000, 3.0, 4.0);
  const Profile one(c.model, fish, c.parameters(2), 1), many(c.model, fish, c.parameters(2), 5);
  check_near("value", many.nll.value, one.nll.value, 0.0);
  check_near("Hessian", many.nll.hessian == one.nll.hessian, true, 0.0);
  check_near("ages", many.age == one.age, true, 0.0);
}

}  // namespace annuli::tests
