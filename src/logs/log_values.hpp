/// Turns the cells of a plant's log into numbers.
#pragma once

#include "logs/plant_log.hpp"
#include "tables/columns.hpp"

namespace codigest {

struct LogCell {
  /// A lost one held a mark or a remark. Among doses that is an unknown amount, and an empty one
  /// is none.
  enum class State : char { empty, lost, read };

  State state = State::empty;
  double value = 0;
  double highest = 0;  ///< of the columns whose mean the value is, and else 0
};
using LogCells = std::map<std::string, std::vector<LogCell>>;  ///< by column

struct LogSheet {
  const Sheet& sheet;
  const TableSettings& settings;
  const NumberReader& number;
  const std::vector<double>& days;   ///< of its rows
  std::optional<double> start_date;  ///< of day 0
  const TextsByColumn& units;        ///< of the key's columns
};

/// The key's columns, in its units. Those that `columns` lists under one name are added or
/// averaged. A logger's marks for a lost value, such as -9999, become gaps and add to `warnings`.
/// `units` gets those in which the columns are written.
LogCells read_log_values(const LogSheet& log, const std::vector<SheetColumn>& columns,
                         std::map<std::string, LogUnit>& units, std::set<std::string>& warnings);

}  // namespace codigest
