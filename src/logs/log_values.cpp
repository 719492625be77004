#include "logs/log_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "logs/log_columns.hpp"
#include "tables/cell_text.hpp"

namespace codigest {
namespace {

/// Whether loggers write this number for a lost value: all nines, or the end of an integer's range.
bool is_usual_mark(double value) {
  const double size = std::abs(value);
  const auto is_nines = [size] {
    // Few values are so close below a power of ten, and only those need be printed.
    double power = 10;
    while (power < size) power *= 10;
    return power - size <= 1 &&
           fmt::format("{}", size).find_first_not_of("9.") == std::string::npos;
  };
  return (size >= (value < 0 ? 9 : 99) && is_nines()) || value == -1 || value == -8888 ||
         size == 32767 || value == -32768 || value == 65535 || size >= 2147483647;
}

/// The marks among a column's values. One that the real values come close to is taken as real.
std::set<double> find_marks(const std::vector<LabValue>& cells) {
  std::vector<double> others;
  for (const LabValue& cell : cells) {
    if (!std::isnan(cell.value) && !is_usual_mark(cell.value)) others.push_back(cell.value);
  }
  std::set<double> marks;
  if (others.empty()) return marks;
  const auto [lowest, highest] = std::ranges::minmax(others);
  for (const LabValue& cell : cells) {
    const bool is_apart = cell.value < 2 * std::min(lowest, 0.0) || cell.value > 2 * highest;
    if (is_apart && is_usual_mark(cell.value)) marks.insert(cell.value);
  }
  return marks;
}

LogQuantity checked_quantity(const LogSheet& log, const SheetColumn& column) {
  const SheetCell& header = log.sheet.header[column.position];
  const std::string& unit = log.units.at(column.name);
  if (const auto suffix = unknown_suffix(header.text, column.name); suffix && column.unit.empty()) {
    log.sheet.refuse(header.line,
                     "{}: {} ends in {}, which is no known unit; give its unit, as in {}",
                     column.name, quoted_cell(header.text), quoted_cell(*suffix),
                     log.settings.assignment("units." + column.name, quoted_cell(unit)));
  }
  if (const auto quantity = find_quantity(column, log.units)) return *quantity;
  return {column.name, column_conversion(log.sheet, log.settings, column, unit)};
}

std::vector<LogCell> read_column(const LogSheet& log, const SheetColumn& column,
                                 const LogQuantity& quantity, std::set<std::string>& warnings) {
  std::vector<LabValue> cells;
  cells.reserve(log.sheet.rows.size());
  for (const SheetRow& row : log.sheet.rows)
    cells.push_back(log.number.lab_value(cell_at(row, column.position), column.name));
  const std::set<double> marks = find_marks(cells);
  const std::string header = quoted_cell(log.sheet.header[column.position].text);
  const bool is_monthly = log.start_date && is_per_month(column.unit);
  std::vector<LogCell> values;
  values.reserve(cells.size());
  std::map<std::string, std::vector<std::size_t>> lines_by_note;
  for (std::size_t r = 0; r < cells.size(); ++r) {
    const SheetCell cell = cell_at(log.sheet.rows[r], column.position);
    double value = quantity.conversion(cells[r].value);
    if (is_monthly)
      value *=
          seconds_per_month / seconds_in_month(*log.start_date + log.days[r] * seconds_per_day);
    if (cells[r].is_percent && column.unit.find('%') == std::string::npos) {
      const SheetColumn own{{column.name, "%"}, column.position};
      value = column_conversion(log.sheet, log.settings, own,
                                log.units.at(quantity.name))(cells[r].value);
    }
    std::string note = cells[r].assumed;
    if (!std::isnan(value) && marks.contains(cells[r].value)) {
      note = fmt::format("{} is taken for a logger's mark of a missing value", cells[r].value);
      value = not_a_number;
    }
    if (std::isinf(value))
      log.sheet.refuse(cell.line, "{}: {} must be finite", column.name, quoted_cell(cell.text));
    if (!note.empty()) lines_by_note[note].push_back(cell.line);
    if (!std::isnan(value)) {
      values.push_back({LogCell::State::read, value});
    } else {
      values.push_back(
          {normalised(cell.text).empty() ? LogCell::State::empty : LogCell::State::lost});
    }
  }
  constexpr std::size_t most_notes = 3;
  std::size_t notes = 0;
  for (const auto& [note, lines] : lines_by_note) {
    if (++notes > most_notes) break;
    warnings.insert(fmt::format("{}: in {}, {}{}", log.sheet.place(lines.front()), header, note,
                                lines.size() > 1 ? fmt::format(" ({} rows)", lines.size()) : ""));
  }
  return values;
}

/// A sum of flows is unknown if one of them is, but an empty dose is none. A mean takes what there
/// is.
std::vector<LogCell> combined(std::vector<std::vector<LogCell>> columns, bool is_sum,
                              bool is_dose) {
  using State = LogCell::State;
  if (columns.size() == 1) return std::move(columns.front());
  std::vector<LogCell> result;
  for (std::size_t r = 0; r < columns.front().size(); ++r) {
    double sum = 0, highest = 0;
    std::size_t count = 0;
    bool has_lost = false;
    for (const std::vector<LogCell>& column : columns) {
      sum += column[r].value;
      if (!is_sum) highest = std::max(highest, column[r].value);
      count += column[r].state == State::read ? 1 : 0;
      has_lost = has_lost || column[r].state == State::lost;
    }
    const bool is_known = is_dose ? count > 0 && !has_lost : count >= (is_sum ? columns.size() : 1);
    result.push_back(is_known ? LogCell{State::read, is_sum ? sum : sum / double(count), highest}
                              : LogCell{has_lost ? State::lost : State::empty});
  }
  return result;
}

}  // namespace

LogCells read_log_values(const LogSheet& log, const std::vector<SheetColumn>& columns,
                         std::map<std::string, LogUnit>& units, std::set<std::string>& warnings) {
  std::map<std::string, std::vector<std::vector<LogCell>>> by_quantity;
  std::map<std::string, std::string> quantity_of_list;
  std::vector<SheetColumn> distinct;
  for (const SheetColumn& column : columns) {
    const LogQuantity quantity = checked_quantity(log, column);
    units.try_emplace(quantity.name,
                      LogUnit{column.unit.empty() ? log.units.at(quantity.name) : column.unit,
                              quantity.conversion(1)});
    by_quantity[quantity.name].push_back(read_column(log, column, quantity, warnings));
    if (log.settings.header_lists.contains(column.name)) {
      const auto [first, is_first] = quantity_of_list.emplace(column.name, quantity.name);
      if (first->second != quantity.name) {
        log.sheet.refuse(log.sheet.header.front().line,
                         "{}.columns.{} lists a column of {} and one of {}; their units must "
                         "measure the same",
                         log.settings.key, column.name, first->second, quantity.name);
      }
      if (!is_first) continue;
    }
    distinct.push_back({{quantity.name}, column.position});
  }
  refuse_duplicate_columns(log.sheet, log.settings, distinct);
  LogCells table;
  for (auto& [name, values] : by_quantity) {
    table[name] =
        combined(std::move(values), is_additive(log.units.at(name)), name.ends_with("_dose"));
  }
  return table;
}

}  // namespace codigest
