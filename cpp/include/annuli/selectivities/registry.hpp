// Every selectivity by name. A selectivity is a class with a `name`, the names of its `parameters`,
// and a static template log_at(age, parameters). One that selects by length has `by_length = true`,
// and is given a length in place of the age. Stock status takes both kinds, and Fu's model those
// by age.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "annuli/selectivities/dome.hpp"
#include "annuli/selectivities/logistic.hpp"

namespace annuli {

template <class Kind, class = void>
inline constexpr bool selects_by_length = false;
template <class Kind>
inline constexpr bool selects_by_length<Kind, std::enable_if_t<Kind::by_length>> = true;

template <class... Kinds>
class SelectivityAmong {
 public:
  // Of any kind by age, and of any kind at all.
  static constexpr int most_parameters =
      std::max({selects_by_length<Kinds> ? 0 : int(Kinds::parameters.size())...});
  static constexpr int most_of_any = std::max({int(Kinds::parameters.size())...});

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

  bool by_length() const {
    bool found = false;
    visit([&](auto kind) { found = selects_by_length<decltype(kind)>; });
    return found;
  }

  // At one age or length.
  template <class T>
  T log_at(double place, const T* x) const {
    T found(0.0);
    visit([&](auto kind) { found = kind.log_at(place, x); });
    return found;
  }

  template <class T>
  void log_at(const std::vector<double>& ages, const T* x, std::vector<T>& selected) const {
    selected.resize(ages.size());
    visit([&](auto kind) {
      if constexpr (selects_by_length<decltype(kind)>) {
        throw std::invalid_argument(std::string(kind.name) + " selects by length, not by age");
      } else {
        for (std::size_t a = 0; a < ages.size(); ++a) selected[a] = kind.log_at(ages[a], x);
      }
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

using Selectivity = SelectivityAmong<AgeLogistic, LengthLogistic, LengthDome>;

}  // namespace annuli
