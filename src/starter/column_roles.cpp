#include "starter/column_roles.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "logs/log_columns.hpp"
#include "logs/log_keys.hpp"
#include "starter/derived_columns.hpp"
#include "starter/header_words.hpp"
#include "tables/cell_text.hpp"

namespace codigest {
namespace {

using Roles = std::vector<ColumnRole>;

bool is_reading(const std::string& name) { return log_keys().front().columns.contains(name); }

bool may_be_amount(const SurveyedColumn& column) {
  return column.usual > 0 && (is_amount_unit(column.unit) || !is_unit(column.unit));
}

void leave_out(ColumnRole& role, std::string reason) {
  if (!role.is_chosen) role = {SurveyedColumn(role), {}, false, false, false, std::move(reason)};
}

void doubt(ColumnRole& role, std::string reason) {
  if (role.is_chosen || role.name.empty()) return;
  role.is_sure = false;
  role.reason = std::move(reason);
}

/// By its header alone. An analysis has only its ending for a name, such as "_VS".
ColumnRole role_by_header(const SurveyedColumn& column) {
  const HeaderWords words(column.label);
  ColumnRole role{column, words.meaning(), false, words.is_plain()};
  if (is_reading(column.label) && column.label != "C") {
    role.name = column.label;
    role.is_sure = true;
  }
  // A logger's tag says nothing, but its unit may.
  if (role.name.empty() && column.unit.size() > 1) role.name = HeaderWords(column.unit).meaning();
  if (role.name.empty() && find_conversion(column.unit, "degC")) role.name = "temperature";
  if (role.name.empty()) role.name = possible_health_signal(column.header).value_or("");
  if (role.name == "methane" && !is_amount_unit(column.unit)) {
    if (is_unit(column.unit) || column.usual <= 100) role.name = "ch4_share";
    role.is_sure &= is_unit(column.unit);
  }
  const bool is_solids = (role.name == "_VS" || role.name == "_TS") && is_amount_unit(column.unit);
  const bool is_tonnes = role.name == "temperature" && is_amount_unit(column.unit);
  if (role.name.empty() || role.name == feed_meaning || is_solids || is_tonnes) {
    role = {column, words.feedstock_name(), true, role.name == feed_meaning && role.is_sure};
    if (words.names_operation() && !is_amount_unit(column.unit)) {
      leave_out(role, "it is a figure of the operation, and no feed");
    } else if (!may_be_amount(column)) {
      leave_out(role, "its unit is no feed's, and its header is not known");
    }
  } else if (is_reading(role.name) && is_unit(column.unit) &&
             !find_quantity({role.name, column.unit}, log_keys().front().columns)) {
    leave_out(role, "its unit does not fit " + role.name);
  }
  if (column.usual == 0) leave_out(role, "it is never above 0");
  return role;
}

void apply_choices(Roles& roles, const ColumnChoices& choices) {
  Names headers;
  for (const ColumnRole& role : roles) headers.push_back(role.header);
  const auto each_fitting = [&](const std::string& pattern, const char* option, auto change) {
    const auto fits = [&](const std::string& text) { return fits_pattern(pattern, text); };
    if (std::ranges::none_of(headers, fits))
      throw InputError(fmt::format("{}: {}", option, unknown_name("column", pattern, headers)));
    for (ColumnRole& role : roles) {
      if (fits(role.header)) change(role);
    }
  };
  for (const auto& choice : choices.headers) {
    const std::string& name = choice.first;
    const bool is_analysis =
        name.ends_with("_VS") || name.ends_with("_TS") || name.ends_with("_COD");
    each_fitting(choice.second, "--column", [&](ColumnRole& role) {
      role = {SurveyedColumn(role), name, !is_reading(name) && !is_analysis, true, true};
    });
  }
  for (ColumnRole& role : roles) {
    if (choices.headers.contains(role.name) && !role.is_feed) leave_out(role, "you chose another");
  }
  for (const std::string& pattern : choices.left_out)
    each_fitting(pattern, "--leave-out", [](ColumnRole& role) { leave_out(role, "as you chose"); });
}

/// Nothing is counted twice. But a fixed recipe also makes one feed a multiple of another.
void apply_derivation(Roles& roles, ColumnRole& role, const Derivation& how) {
  using Kind = Derivation::Kind;
  Names headers;
  for (const std::size_t c : how.sources) headers.push_back(toml_quoted(roles[c].header));
  const std::string reason =
      how.kind == Kind::sum ? "it is " + join(headers, " + ")
                            : fmt::format("it is {:.3g} x {}", how.factor, join(headers, " x "));
  ColumnRole& source = roles[how.sources.front()];
  const auto conversion = find_conversion(source.unit, role.unit);
  const bool is_converted = how.kind == Kind::multiple && conversion && (*conversion)(1) != 1 &&
                            std::abs((*conversion)(1) / how.factor - 1) < 0.01;
  const auto is_sure_feed = [&](std::size_t c) { return roles[c].is_feed && roles[c].is_sure; };
  if (how.kind == Kind::sum && !role.is_feed && !role.name.empty()) {
    for (const std::size_t c : how.sources)
      leave_out(roles[c], "it is part of " + toml_quoted(role.header));
  } else if (is_converted && role.is_sure && source.is_feed && !source.is_sure) {
    leave_out(source, "it is " + toml_quoted(role.header) + " in another unit");
  } else if (is_converted || (role.name == "methane" && source.name == "biogas") ||
             (how.kind != Kind::multiple && !role.is_sure && role.is_feed &&
              (how.kind == Kind::sum ? std::ranges::any_of(how.sources, is_sure_feed)
                                     : source.is_sure))) {
    leave_out(role, reason);
  } else {
    doubt(role, reason);
  }
}

/// Gives each feedstock a name of its own, and each analysis that of its feedstock.
void settle_feed_names(Roles& roles) {
  std::map<std::string, ColumnRole*> feeds;
  for (ColumnRole& role : roles) {
    if (role.is_feed && role.is_chosen) feeds.emplace(role.name, &role);
  }
  for (ColumnRole& role : roles) {
    if (!role.is_feed || role.is_chosen) continue;
    if (const auto same = feeds.find(role.name); same != feeds.end()) {
      doubt(role, "it may repeat " + toml_quoted(same->second->header));
      role.name += std::to_string(&role - roles.data() + 2);
    }
    feeds.emplace(role.name, &role);
  }
  for (ColumnRole& role : roles) {
    if (!role.name.starts_with('_')) continue;
    const std::string own = HeaderWords(role.label).feedstock_name();
    const auto feed = std::ranges::find_if(feeds, [&](const auto& each) {
      return own == each.first || own == HeaderWords(each.second->label).feedstock_name();
    });
    if (feed == feeds.end()) {
      leave_out(role, "it names no feedstock");
    } else {
      role.name.insert(0, feed->first);
      role.is_sure = true;
    }
  }
}

/// Whether the columns are of like tanks: their headers differ just in a number, and their states
/// little. A stage for hydrolysis is no twin of the digester.
bool are_twins(const ColumnRole& a, const ColumnRole& b) {
  const auto stem = [](std::string header) {
    std::erase_if(header, is_digit);
    return header;
  };
  const double widest = is_amount_unit(a.unit)                      ? infinity
                        : a.name == "pH" || a.name == "temperature" ? 1.06
                                                                    : 2;
  return a.header != b.header && stem(a.header) == stem(b.header) && a.unit == b.unit &&
         a.sheet == b.sheet && std::max(a.usual, b.usual) < widest * std::min(a.usual, b.usual);
}

void settle_rivals(Roles& roles) {
  const Roles before = roles;
  for (std::size_t c = 0; c < roles.size(); ++c) {
    for (std::size_t other = 0; other < roles.size(); ++other) {
      if (other == c || before[other].name != roles[c].name || !roles[c].is_sure) continue;
      if (!before[other].is_sure || !are_twins(roles[c], before[other]))
        doubt(roles[c], "it may also be " + toml_quoted(before[other].header));
    }
  }
}

}  // namespace

bool is_amount_unit(const std::string& unit) {
  return std::ranges::any_of(
      Names{"L", "L/d", "NL", "NL/d", "kg VS", "kg VS/d", "kg TS", "kg TS/d"},
      [&](const std::string& to) { return find_conversion(unit, to).has_value(); });
}

Roles find_roles(const std::vector<SurveyedColumn>& columns, const ColumnChoices& choices) {
  Roles roles;
  std::vector<std::size_t> amounts;
  for (const SurveyedColumn& column : columns) {
    const ColumnRole& role = roles.emplace_back(role_by_header(column));
    if (role.is_feed || role.name == "biogas" || role.name == "methane")
      amounts.push_back(roles.size() - 1);
  }
  apply_choices(roles, choices);
  std::erase_if(amounts, [&](std::size_t c) { return roles[c].name.empty(); });
  for (const auto& [c, how] : find_derived(columns, amounts))
    apply_derivation(roles, roles[c], how);
  settle_feed_names(roles);
  settle_rivals(roles);
  return roles;
}

}  // namespace codigest
