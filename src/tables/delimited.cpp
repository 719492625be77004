#include "tables/delimited.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "tables/cell_text.hpp"

namespace codigest {
namespace {

constexpr int most_title_rows = 100;

/// Gives the rows that are not empty, without their empty cells at the end.
class RowSplitter {
 public:
  RowSplitter(std::string_view text, std::size_t line, char separator)
      : rest_(text), line_(line), separator_(separator) {}

  char separator() const { return separator_; }

  /// Empty at the end of the text.
  SheetRow next() {
    SheetRow row;
    while (row.empty() && !rest_.empty()) {
      do {
        const std::size_t line = line_;
        const std::string_view text = take_cell();
        if (row.size() <= limits::table_columns) row.push_back({text, line});
      } while (take_separator());
      ++line_;
      while (!row.empty() && row.back().text.empty()) row.pop_back();
    }
    return row;
  }

 private:
  bool is_blank(char c) const { return c == ' ' || (c == '\t' && separator_ != '\t'); }
  bool ends_cell(char c) const {
    return c == '\n' || c == separator_ || (separator_ == ' ' && c == '\t');
  }

  /// The position of the quote that closes a cell; none if the opening one is just a character.
  std::size_t closing_quote() const {
    if (!rest_.starts_with('"')) return std::string::npos;
    std::size_t at = rest_.find('"', 1);
    while (at != std::string::npos && rest_.substr(at).starts_with("\"\""))
      at = rest_.find('"', at + 2);
    if (at == std::string::npos) return std::string::npos;
    std::size_t after = at + 1;
    while (after < rest_.size() && is_blank(rest_[after]) && !ends_cell(rest_[after])) ++after;
    return after == rest_.size() || ends_cell(rest_[after]) ? at : std::string::npos;
  }

  std::string_view take_cell() {
    while (!rest_.empty() && is_blank(rest_.front())) rest_.remove_prefix(1);
    const std::size_t quote = closing_quote();
    std::size_t end = quote == std::string::npos ? 0 : quote;
    for (bool in_unit = false; end < rest_.size() && rest_[end] != '\n'; ++end) {
      // Where blanks separate, "maize [L/d]" is still one cell.
      const std::string_view ahead = rest_.substr(end);
      if (separator_ == ' ' && (ahead.starts_with(" [") || ahead.starts_with(" ("))) in_unit = true;
      if (!in_unit && ends_cell(rest_[end])) break;
      if (rest_[end] == ']' || rest_[end] == ')') in_unit = false;
    }
    const std::string_view cell =
        quote == std::string::npos ? rest_.substr(0, end) : rest_.substr(1, quote - 1);
    line_ += std::ranges::count(cell, '\n');
    rest_.remove_prefix(end);
    return trimmed(cell);
  }

  bool take_separator() {
    if (rest_.empty()) return false;
    const bool more = rest_.front() != '\n';
    rest_.remove_prefix(1);
    return more;
  }

  std::string_view rest_;
  std::size_t line_;
  char separator_;
};

/// A comment line, or the fence of a code block. A spreadsheet's error, such as #N/A, is neither.
bool is_comment(const SheetRow& row) {
  const std::string_view first = row.front().text;
  if (first.starts_with("```")) return true;
  return first.starts_with('#') && first != "#N/A" && !(row.size() > 1 && first.ends_with('!'));
}

bool starts_with_digit(const SheetCell& cell) {
  return cell.text.find_first_of("0123456789") < 2 && !is_letter(cell.text.front());
}

void take_rows(Sheet& sheet, RowSplitter rows, const TableSettings& settings) {
  const auto same = [](const SheetCell& a, const SheetCell& b) { return a.text == b.text; };
  std::size_t cells = 0;
  for (SheetRow row = rows.next(); !row.empty(); row = rows.next()) {
    // A logger writes its header again each time that it starts.
    if (is_comment(row) ||
        std::equal(row.begin(), row.end(), sheet.header.begin(), sheet.header.end(), same)) {
      continue;
    }
    if (sheet.form == Sheet::Form::workbook) {
      // No separator can have slipped here, so what stands beside the table is a note.
      row.resize(std::min(row.size(), sheet.header.size()));
      if (std::ranges::all_of(row, [](const SheetCell& cell) { return cell.text.empty(); }))
        continue;
    }
    if (row.size() > sheet.header.size()) {
      sheet.refuse(row.front().line, "has {} cells, but {} names {}{}", row.size(),
                   settings.header.empty() ? "the header" : settings.key + ".columns",
                   sheet.header.size(),
                   sheet.separator == ',' ? "; a number with a comma needs quotes" : "");
    }
    if ((cells += row.size()) > limits::table_cells) {
      sheet.refuse(row.front().line, "a table may have {} cells", limits::table_cells);
    }
    sheet.rows.push_back(std::move(row));
  }
}

/// A Modelica file starts with `#1`. Each table in it is a line `double name(rows, columns)`,
/// followed by its rows. A `#` starts a comment.
void split_modelica(Sheet& sheet, std::string_view text, std::size_t line,
                    const TableSettings& settings) {
  if (settings.header.empty()) {
    sheet.refuse(line, "a Modelica table has no header; name its columns, as in {}",
                 settings.assignment("columns", R"(["day", "maize", "slurry"])"));
  }
  const std::size_t first_line = line;
  Names names;
  for (; !text.empty(); ++line) {
    std::string content(text.substr(0, text.find('\n')));
    text.remove_prefix(std::min(content.size() + 1, text.size()));
    content.resize(std::min(content.find('#'), content.size()));
    std::ranges::replace_if(
        content, [](char c) { return std::string_view(",;()").find(c) != std::string::npos; }, ' ');
    if (trimmed(content).empty()) continue;
    SheetRow row = RowSplitter(sheet.keep(std::move(content)), line, ' ').next();
    if (row.empty()) continue;
    if (row.size() > 1 && (row[0].text == "double" || row[0].text == "float")) {
      names.emplace_back(row[1].text);
    } else if (names.empty()) {
      sheet.refuse(line, "a Modelica table starts with a line such as: double flows(10, 3)");
    } else if (settings.name.empty() ? names.size() == 1 : names.back() == settings.name) {
      if (row.size() != settings.header.size()) {
        sheet.refuse(line, "has {} numbers, but {}.columns names {}", row.size(), settings.key,
                     settings.header.size());
      }
      sheet.rows.push_back(std::move(row));
    }
  }
  if (settings.name.empty() ? names.size() > 1 : !contains(names, settings.name)) {
    sheet.refuse(first_line, "choose one of its tables ({}) with {}", join(names, ", "),
                 settings.assignment("name", "\"...\""));
  }
}

}  // namespace

bool has_header(std::string_view text, const std::function<bool(std::string_view)>& known) {
  RowSplitter rows(text, 1, '\t');
  for (int r = 0; r < most_title_rows; ++r) {
    if (std::ranges::count_if(rows.next(), known, &SheetCell::text) > 1) return true;
  }
  return false;
}

void split_text(Sheet& sheet, std::string_view text, std::size_t first_line,
                const TableSettings& settings, const std::function<bool(std::string_view)>& known,
                const Names& expected) {
  for (const std::string& name : settings.header) sheet.header.push_back({name, first_line});
  const std::string_view first = trimmed(text.substr(0, text.find('\n')));
  if (first.starts_with("#1") && (first.size() == 2 || !is_digit(first[2])) &&
      (text.find("double") != std::string::npos || text.find("float") != std::string::npos)) {
    sheet.form = Sheet::Form::modelica;
    return split_modelica(sheet, text, first_line, settings);
  }

  // The table starts at the best row under any separator: the one that names most columns, or,
  // where the job names them, the first with a value for each.
  std::optional<RowSplitter> body;
  std::ptrdiff_t best = 0;
  for (const char separator : std::string_view("\t;,| ")) {
    const bool is_workbook = sheet.form == Sheet::Form::workbook;
    if ((is_workbook ? '\t' : settings.separator.value_or(separator)) != separator) continue;
    RowSplitter rows(text, first_line, separator);
    for (int r = 0; r < most_title_rows; ++r) {
      const RowSplitter before = rows;
      const SheetRow row = rows.next();
      if (row.empty()) break;
      if (row.size() > limits::table_columns) continue;
      if (!settings.header.empty()) {
        const bool fits = row.size() == sheet.header.size() && !is_comment(row) &&
                          std::ranges::any_of(row, starts_with_digit);
        if (fits && !body) body = before;
        continue;
      }
      const auto count =
          std::ranges::count_if(row, [&](const SheetCell& cell) { return known(cell.text); });
      // A comment, or a title whose words are separated by blanks, scores less than a header.
      const std::ptrdiff_t score = (separator == ' ' ? 2 : 4) * count - (is_comment(row) ? 1 : 0);
      if (row.size() < 2 || score <= best) continue;
      best = score;
      body = rows;
      sheet.header = row;
    }
  }
  if (trimmed(text).empty()) sheet.refuse(first_line, settings.key + " is empty");
  if (!body) {
    sheet.refuse(first_line,
                 settings.header.empty()
                     ? fmt::format("found no header with the columns of {} ({}); name them there, "
                                   "or in {}.columns",
                                   settings.key, join(expected, ", "), settings.key)
                     : fmt::format("found no row with the {} values that {}.columns names",
                                   settings.header.size(), settings.key));
  }
  sheet.separator = body->separator();
  take_rows(sheet, *body, settings);
}

}  // namespace codigest
