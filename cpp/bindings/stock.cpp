#include <map>

#include "arrays.hpp"

namespace annuli::bindings {
namespace {

// The members of a struct, by their names in a dict.
struct Members {
  py::dict given;

  std::vector<double> numbers(const char* name) const {
    const Array array = given[name].cast<Array>();
    return owned(all_finite({array.data(), std::size_t(array.size())}, name));
  }
  std::vector<double> numbers(const char* name, std::size_t size) const {
    const std::vector<double> found = numbers(name);
    require(found.size() == size, name, "has the wrong length");
    return found;
  }
  std::vector<int> places(const char* name, int least, int end) const {
    std::vector<int> found;
    for (const double place : numbers(name)) {
      require(place >= least && place < end, name, "is out of range");
      found.push_back(int(place));
    }
    require(!found.empty(), name, "is empty");
    return found;
  }
  std::vector<int> rising(const char* name, int end) const {
    const std::vector<int> found = places(name, 0, end);
    require(std::ranges::is_sorted(found), name, "must be in order");
    return found;
  }
  double number(const char* name) const { return numbers(name, 1)[0]; }
  int place(const char* name, int least, int end) const { return places(name, least, end)[0]; }
  std::vector<Members> each(const char* name) const {
    std::vector<Members> found;
    for (const py::dict& own : given[name].cast<std::vector<py::dict>>()) found.push_back({own});
    return found;
  }
};

constexpr int largest = 1'000'000;

Gear gear_of(const Members& gear, const StockDesign& design) {
  const std::string form = gear.given["form"].cast<std::string>();
  return {form.empty() ? std::nullopt : std::optional(Selectivity(form)),
          gear.place("first_parameter", 0, largest), gear.numbers("by_step", design.steps()),
          gear.numbers("by_cell", design.cells())};
}

LengthSample sample_of(const Members& sample, const StockDesign& design) {
  const OwnBins bins{sample.rising("own_bin", design.bins())};
  const auto skips = [](int bin, int next) { return next > bin + 1; };
  require(int(bins.of_common.size()) == design.bins() && bins.of_common[0] == 0 &&
              std::ranges::adjacent_find(bins.of_common, skips) == bins.of_common.end(),
          "own_bin", "must number the sample's bins in order");
  return {sample.place("year", 0, design.years()), sample.place("fleet", 0, design.fleets),
          sample.place("sex", -1, design.sexes), bins, sample.numbers("weight", bins.count())};
}

std::vector<IndexValue> index_of(const Members& index, const StockDesign& design) {
  const std::vector<int> years = index.rising("year", design.years());
  const std::vector<double> log_value = index.numbers("log_value", years.size()),
                            log_se = index.numbers("log_se", years.size());
  std::vector<IndexValue> values;
  for (std::size_t i = 0; i < years.size(); ++i)
    values.push_back({years[i], index.place("fleet", 0, design.fleets), log_value[i], log_se[i]});
  return values;
}

StockDesign stock_design(const py::dict& members) {
  const Members given{members};
  StockDesign design;
  design.sexes = given.place("sexes", 1, 3), design.fleets = given.place("fleets", 1, 1000);
  design.plus_group = given.place("plus_group", 0, 2);
  design.equilibrium = given.place("equilibrium", 0, 2);
  design.steepness = given.number("steepness"), design.delta = given.number("delta");
  design.f_step = given.number("f_step");
  design.ages = given.numbers("ages");
  design.durations = given.numbers("durations", design.steps());
  design.first_step = given.rising("first_step", design.steps() + 1);
  require(design.years_of_age() >= 2 && design.first_step[0] == 0 &&
              design.first_step.back() == design.steps() &&
              std::ranges::adjacent_find(design.first_step) == design.first_step.end(),
          "first_step", "must give two or more years of age a step each");
  design.bin_of_cell = given.rising("bin_of_cell", largest);
  design.edges = given.numbers("edges", design.cells() + 1);
  require(std::ranges::is_sorted(design.edges), "edges", "must be in order");
  design.weights = given.numbers("weights", design.sexes * design.cells());
  design.eggs = given.numbers("eggs", design.cells());
  for (const Members& gear : given.each("gears")) design.gears.push_back(gear_of(gear, design));
  require(design.gears.size() % (design.fleets * design.sexes) == 0, "gears",
          "must be by block, fleet and sex");
  design.block_of_year = given.places("block_of_year", 0, design.blocks());
  design.shares = given.numbers("shares", design.years() * design.fleets);
  design.catch_weights = given.numbers("catch_weights");
  require(design.catch_weights.size() % design.years() == 0, "catch_weights",
          "has the wrong length");
  design.catch_log_sd = given.number("catch_log_sd");
  for (const Members& sample : given.each("samples"))
    design.samples.push_back(sample_of(sample, design));
  require(std::ranges::is_sorted(design.samples, {}, &LengthSample::year), "samples",
          "must be in the order of their years");
  for (const Members& index : given.each("indices"))
    design.indices.push_back(index_of(index, design));
  return design;
}

using ByName = std::map<std::string, std::vector<double>>;

ByName checked_inputs(const StockDesign& design, const py::dict& inputs, int directions) {
  ByName given;
  StockInputs<double>().for_each(design, [&](const char* name, const auto&, int size) {
    const Array array = inputs[name].cast<Array>();
    require(array.ndim() == 2 && array.shape(1) == 1 + directions &&
                (size < 0 || array.shape(0) == size),
            name, "has the wrong shape");
    given[name].assign(array.data(), array.data() + array.size());
  });
  const auto rows = [&](const char* name) { return given[name].size() / (1 + directions); };
  require(rows("maturity") != 1 && rows("maturity") <= 3, "maturity", "has the wrong shape");
  for (const Gear& gear : design.gears)
    require(
        !gear.form || gear.first_parameter + gear.form->parameters().size() <= rows("selectivity"),
        "selectivity", "has too few parameters");
  return given;
}

// The inputs and the outputs by name. Each has a row for every number: its value, and then its
// derivatives in the given number of directions.
py::dict history(const StockDesign& design, const py::dict& inputs, int directions,
                 bool in_detail) {
  require(directions >= 0 && directions < largest, "directions", "is out of range");
  const ByName given = checked_inputs(design, inputs, directions);
  const std::size_t columns = 1 + directions;
  ByName found;
  const auto output = [&](const char* name, std::size_t rows) {
    found[name].resize(rows * columns);
    return Output(found[name]);
  };
  without_gil(
      kernels().stock_history, design,
      StockExchange{directions, [&](const char* name) { return Column(given.at(name)); }, output},
      in_detail);
  py::dict outputs;
  for (const auto& [name, numbers] : found)
    outputs[name.c_str()] = Array({numbers.size() / columns, columns}, numbers.data());
  return outputs;
}

}  // namespace

void bind_stock(py::module_& module) {
  py::class_<StockDesign>(module, "Stock").def(py::init(&stock_design)).def("history", &history);
}

}  // namespace annuli::bindings
