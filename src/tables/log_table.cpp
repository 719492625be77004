#include "tables/log_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tables/cell_text.hpp"
#include "tables/layouts.hpp"
#include "tables/live_log.hpp"
#include "tables/log_columns.hpp"
#include "tables/log_values.hpp"
#include "tables/time_axis.hpp"

namespace codigest {
namespace {

/// The rows of one file, sheet or tag.
struct LogPart {
  std::string file;
  TimeAxis axis;
  Table columns;
  std::optional<double> now;  ///< on its own axis
};

/// One part for each column, with only the rows in which it has a value.
std::vector<LogPart> by_column(const LogPart& whole) {
  std::vector<LogPart> parts;
  for (const auto& [name, values] : whole.columns) {
    LogPart& part =
        parts.emplace_back(LogPart{whole.file, {{}, whole.axis.start_date}, {}, whole.now});
    for (std::size_t r = 0; r < values.size(); ++r) {
      if (std::isnan(values[r])) continue;
      part.axis.days.push_back(whole.axis.days[r]);
      part.columns[name].push_back(values[r]);
    }
  }
  return parts;
}

/// A log that writes its zeros leaves a whole row empty only if nothing was recorded that day.
void mark_empty_rows(Table& columns, const TextsByColumn& units) {
  const auto is_dose = [](const auto& column) { return column.first.ends_with("_dose"); };
  const auto is_reading = [&](const auto& column) {
    return !is_dose(column) && units.contains(column.first);
  };
  if (std::ranges::none_of(columns, is_reading)) return;
  const Table before = columns;
  for (auto& column : columns) {
    bool writes_zeros = is_dose(column);
    for (std::size_t r = 0; writes_zeros && r < column.second.size(); ++r) {
      const auto is_empty = [&](const auto& other) { return std::isnan(other.second[r]); };
      writes_zeros = !std::isnan(column.second[r]) || std::ranges::all_of(before, is_empty);
    }
    if (writes_zeros)
      std::ranges::replace_if(
          column.second, [](double x) { return std::isnan(x); }, lost_amount);
  }
}

class LogReader {
 public:
  LogReader(const TableSettings& settings, const Names& names, const TextsByColumn& units,
            std::set<std::string>& warnings, const std::optional<LogTime>& until)
      : settings_(settings), names_(names), units_(units), warnings_(warnings), until_(until) {}

  /// All but LogFacts::now, once the log is read.
  const LogFacts& facts() const { return facts_; }

  std::vector<LogPart> read() {
    const Vocabulary named = vocabulary(settings_);
    const Vocabulary usual = vocabulary(without_headers(settings_, names_));
    const auto is_known = [&](std::string_view cell) {
      return named.find(cell) || usual.find(cell) || is_layout_header(cell);
    };
    std::vector<Sheet> sheets = read_sheets(settings_, is_known, names_, warnings_);
    std::vector<bool> has_tags;
    for (Sheet& sheet : sheets) {
      drop_totals(sheet);
      join_split_dates(sheet, settings_);
      has_tags.push_back(spread_tags(sheet));
    }
    refuse_absent_headers(sheets);
    std::vector<LogPart> parts;
    for (std::size_t s = 0; s < sheets.size(); ++s) {
      const std::optional<LogPart> part = read_part(sheets[s], sheets.size() > 1);
      if (!part) continue;
      for (LogPart& each : has_tags[s] ? by_column(*part) : std::vector{*part})
        parts.push_back(std::move(each));
    }
    return parts;
  }

 private:
  static TableSettings without_headers(TableSettings settings, const Names& names) {
    for (const std::string& name : names) {
      settings.headers.erase(name);
      settings.header_lists.erase(name);
    }
    return settings;
  }

  Vocabulary vocabulary(const TableSettings& settings) const {
    Vocabulary words(names_, settings.headers);
    for (const auto& [name, headers] : settings.header_lists) {
      for (const std::string& header : headers) words.add_header(header, name);
    }
    add_time_synonyms(words);
    if (settings_.headers.empty()) add_trade_synonyms(words);
    return words;
  }

  static bool has_column(const Sheet& sheet, const std::string& header) {
    const Vocabulary one({}, {{"it", header}});
    return std::ranges::any_of(
        sheet.header, [&](const SheetCell& cell) { return one.find(cell.text).has_value(); });
  }

  /// What `columns` names must be in some sheet, and what it lists must be in one together.
  void refuse_absent_headers(const std::vector<Sheet>& sheets) const {
    Names all;
    for (const Sheet& sheet : sheets) {
      for (const SheetCell& cell : sheet.header) {
        if (!cell.text.empty()) all.emplace_back(cell.text);
      }
    }
    for (const auto& [name, first] : settings_.headers) {
      if (first.empty()) continue;
      const bool is_list = name != "day" && settings_.header_lists.contains(name);
      for (const std::string& header : is_list ? settings_.header_lists.at(name) : Names{first}) {
        const auto has_it = [&](const Sheet& sheet) { return has_column(sheet, header); };
        if (std::ranges::none_of(sheets, has_it)) {
          sheets.front().refuse(sheets.front().header.front().line, "{}.columns.{}: {}",
                                settings_.key, name, unknown_name("column", header, all));
        }
        for (const Sheet& sheet : sheets) {
          if (has_it(sheet) == has_column(sheet, first)) continue;
          sheet.refuse(sheet.header.front().line,
                       "has only one of {} and {}; the columns that {}.columns.{} lists must be "
                       "in the same file",
                       quoted_cell(first), quoted_cell(header), settings_.key, name);
        }
      }
    }
  }

  /// Empty if the sheet is one of several and has nothing to read, or if all its rows come later.
  std::optional<LogPart> read_part(Sheet& sheet, bool has_others) {
    Names absent;
    for (const auto& [name, header] : settings_.headers) {
      if (!header.empty() && !has_column(sheet, header)) absent.push_back(name);
    }
    const TableSettings settings = without_headers(settings_, absent);
    const Vocabulary words = vocabulary(settings);
    std::vector<SheetColumn> columns = find_columns(sheet, settings, words);
    if (sheet.form == Sheet::Form::toml) refuse_misspelt_columns(sheet, settings, words, columns);
    // The job has chosen another file's column for these.
    std::erase_if(columns,
                  [&](const auto& c) { return c.name != "day" && contains(absent, c.name); });
    Names ignored = drop_loose_synonyms(sheet, columns);
    const auto is_day = [](const SheetColumn& column) { return column.name == "day"; };
    if (has_others &&
        (std::ranges::all_of(columns, is_day) ||
         (sheet.form == Sheet::Form::workbook && std::ranges::none_of(columns, is_day)))) {
      warnings_.insert(fmt::format("{}: is left out, as it lacks a time or the columns of {}",
                                   sheet.source.name, settings.key));
      return std::nullopt;
    }
    const TimeColumns time = take_time_columns(sheet, settings, columns);
    if (columns.empty()) {
      sheet.refuse(sheet.header.front().line, "{} needs more than the day; its columns are {}",
                   settings.key, join(names_, ", "));
    }
    std::vector<std::size_t> positions{time.day.position};
    for (const SheetColumn& column : columns) positions.push_back(column.position);
    const NumberReader number(sheet, settings, positions);
    LogPart part{sheet.source.name, read_time_axis(sheet, settings, time, number)};
    facts_.is_utc = facts_.is_utc || has_offsets(sheet, time);
    if (until_) part.now = day_on_axis(*until_, sheet, time, part.axis, has_others);
    if (part.now) drop_rows_after(*part.now, sheet, part.axis);
    if (sheet.rows.empty()) return std::nullopt;
    part.columns =
        read_log_values({sheet, settings, number, units_}, columns, facts_.units, warnings_);
    mark_empty_rows(part.columns, units_);

    for (const SheetCell& header : find_unknown_columns(sheet, settings_, words))
      ignored.push_back(quoted_cell(header.text));
    if (!ignored.empty()) {
      warnings_.insert(
          fmt::format("{0}: {1} leaves out {2}; to choose its columns, name one in {1}.columns",
                      settings.written.origin(), settings.key, join(ignored, ", ")));
    }
    return part;
  }

  /// "VFA" is S2 only with a unit that fits, and only if no other column is. Returns the others.
  Names drop_loose_synonyms(const Sheet& sheet, std::vector<SheetColumn>& columns) const {
    Names dropped;
    if (!settings_.headers.empty()) return dropped;
    const std::vector<SheetColumn> all = columns;
    const auto quantity = [&](const SheetColumn& column) {
      return find_quantity(column, units_).value_or(LogQuantity{}).name;
    };
    std::erase_if(columns, [&](const SheetColumn& column) {
      const std::string_view header = sheet.header[column.position].text;
      const auto is_same = [&](const SheetColumn& other) {
        return quantity(other) == quantity(column);
      };
      const bool is_own_name = normalised(header).starts_with(normalised(column.name));
      const bool is_loose = !is_own_name && is_trade_synonym(header) &&
                            (column.unit.empty() || quantity(column).empty() ||
                             std::ranges::count_if(all, is_same) > 1);
      if (is_loose) dropped.push_back(quoted_cell(header));
      return is_loose;
    });
    return dropped;
  }

  const TableSettings& settings_;
  const Names& names_;
  const TextsByColumn& units_;
  std::set<std::string>& warnings_;
  std::optional<LogTime> until_;
  LogFacts facts_;
};

/// The date of day 0, if the parts have dates. Each has counted from its own first row.
std::optional<double> common_start(const std::vector<LogPart>& parts,
                                   const TableSettings& settings) {
  std::optional<double> start;
  for (const LogPart& part : parts) {
    if (part.axis.start_date.has_value() != parts.front().axis.start_date.has_value()) {
      settings.written.refuse(
          settings.key,
          fmt::format("only one of {} and {} has dates; say which is day 0 with {}",
                      parts.front().file, part.file, settings.assignment("start", "YYYY-MM-DD")));
    }
    if (part.axis.start_date) start = std::min(*part.axis.start_date, start.value_or(infinity));
  }
  return start;
}

}  // namespace

DatedTable read_log_table(const TableSettings& settings, const Names& names,
                          const TextsByColumn& units, std::set<std::string>& warnings,
                          const std::optional<LogTime>& until) {
  LogReader reader(settings, names, units, warnings, until);
  const std::vector<LogPart> parts = reader.read();
  if (parts.empty() && until)
    settings.written.refuse(settings.key, "has no rows up to the time of the advice");
  LogFacts facts = reader.facts();
  const std::optional<double> start = common_start(parts, settings);
  Table table;
  std::vector<double>& days = table["day"];
  for (std::size_t p = 0; p < parts.size(); ++p) {
    const TimeAxis& axis = parts[p].axis;
    for (const auto& [name, values] : parts[p].columns) {
      std::vector<double>& column = table[name];
      column.resize(days.size(), not_a_number);
      column.insert(column.end(), values.begin(), values.end());
    }
    const double shift = start ? (*axis.start_date - *start) / seconds_per_day : 0;
    for (const double day : axis.days) days.push_back(day + shift);
    if (const std::optional<double>& now = parts[p].now) facts.now = *now + shift;
    table[source_column].resize(days.size(), double(p));
  }
  if (days.empty()) {
    settings.written.refuse(settings.key,
                            "has no values in any of its columns: " + join(names, ", "));
  }
  for (auto& column : table) column.second.resize(days.size(), not_a_number);
  if (start) table[start_date_column].assign(days.size(), *start);
  return {table, start, facts};
}

}  // namespace codigest
