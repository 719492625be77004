/// The engine's values as Python's. Arrays are copies, since a caller may keep them.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include "codigest/controller.hpp"
#include "codigest/scenario.hpp"

namespace codigest::python {

namespace nb = nanobind;
using namespace nb::literals;

using Numbers = nb::ndarray<const double, nb::c_contig, nb::device::cpu>;

template <class T>
nb::object array_of(std::vector<T> values, std::initializer_list<std::size_t> shape) {
  values.reserve(1);  // Even an empty array needs an address.
  auto* const kept = new std::vector<T>(std::move(values));
  const nb::capsule owner(kept,
                          [](void* own) noexcept { delete static_cast<std::vector<T>*>(own); });
  return nb::ndarray<nb::numpy, T>(kept->data(), shape, owner).cast();
}

inline nb::object array_of(std::span<const double> values) {
  return array_of(std::vector(values.begin(), values.end()), {values.size()});
}

/// The array of `get(item)` for each item.
template <class T = double, class Items, class Get>
nb::object column_of(const Items& items, const Get& get) {
  std::vector<T> values;
  values.reserve(items.size());
  for (const auto& item : items) values.push_back(static_cast<T>(get(item)));
  return array_of(std::move(values), {items.size()});
}

/// The same with a row for each item. A short row is filled up with NaN.
template <class Items, class Get>
nb::object rows_of(const Items& items, std::size_t width, const Get& get) {
  std::vector<double> values;
  values.reserve(items.size() * width);
  for (const auto& item : items) {
    const std::size_t end = values.size() + width;
    for (const double value : get(item)) values.push_back(value);
    values.resize(end, not_a_number);
  }
  return array_of(std::move(values), {items.size(), width});
}

/// Throws std::invalid_argument unless the array has as many numbers as `to`.
void copy_numbers(nb::handle from, std::span<double> to);

/// Reads the pumps' flows, and after them each feedstock's share of its doses.
void read_move(const Scenario& scenario, std::span<const double> numbers, std::span<double> flows,
               Decision& decision);

nb::dict dict_of(const Settings& settings);

/// The arguments of codigest.Scenario.
nb::dict scenario_fields(const Settings& settings, const Scenario& scenario);

/// The arguments of codigest.Now that come from the sensors.
nb::dict measured_fields(std::span<const Measurement> runs, std::size_t feeds);

}  // namespace codigest::python
