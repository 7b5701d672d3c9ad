// Every selectivity by name. A selectivity is a class with a `name`, the names of its `parameters`,
// and a static template log_at(age, parameters).
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <vector>

#include "annuli/selectivities/logistic.hpp"

namespace annuli {

template <class... Kinds>
class SelectivityAmong {
 public:
  static constexpr int most_parameters = std::max({int(Kinds::parameters.size())...});

  explicit SelectivityAmong(const std::string& name) {
    for (const char* each : {Kinds::name...}) {
      if (name == each) return;
      ++chosen_;
    }
    throw std::invalid_argument("unknown selectivity " + name);
  }

  std::vector<std::string> parameters() const {
    std::vector<std::string> names;
    visit([&](auto kind) { names.assign(kind.parameters.begin(), kind.parameters.end()); });
    return names;
  }

  template <class T>
  void log_at(const std::vector<double>& ages, const T* x, std::vector<T>& selected) const {
    selected.resize(ages.size());
    visit([&](auto kind) {
      for (std::size_t a = 0; a < ages.size(); ++a) selected[a] = kind.log_at(ages[a], x);
    });
  }

 private:
  template <class Visitor>
  void visit(const Visitor& visitor) const {
    int place = 0;
    ((place++ == chosen_ ? visitor(Kinds{}) : void()), ...);
  }

  int chosen_ = 0;
};

using Selectivity = SelectivityAmong<AgeLogistic>;

}  // namespace annuli
