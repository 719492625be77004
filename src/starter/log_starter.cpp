#include "starter/log_starter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>

#include "feedstocks/typical_feedstocks.hpp"
#include "logs/log_columns.hpp"
#include "logs/log_keys.hpp"
#include "logs/plant_log.hpp"
#include "starter/header_words.hpp"
#include "starter/job_lines.hpp"
#include "starter/trial_reading.hpp"

namespace codigest {
namespace {

constexpr const char* job_head =
    R"(# Calibrates digester.toml on its log, once each question here and there has its answer:
#
#   codigest calibrate job.toml -o calibrated.toml

digester = "digester.toml"
predictor.model = "three-pool"
)";

constexpr const char* digester_head =
    R"(# Your digester. Each feedstock starts from one of these typical ones:
#{}
# Add what you know of it: TS in g/kg, VS in % of TS, and BMP in NL CH4/kg VS.

like = "standard"   # ADM1's standard kinetics
)";

constexpr const char* advice_head =
    R"(# Advises the next day's feed, once job.toml has given calibrated.toml:
#
#   codigest advise advise.toml --backtest past.csv   # tests the forecasts on your log
#   codigest advise advise.toml

digester = "calibrated.toml"
calibrate.like = "job.toml"   # the log is read as there, but to its end
)";

/// The settings that a reader may miss, each with a line that lets it go on, and the question.
constexpr auto reader_questions = std::to_array<std::array<const char*, 3>>({
    {"decimal", "decimal = \".\"\n", R"("." if 1,234 is more than a thousand, or ",")"},
    {"date_order", "date_order = \"dmy\"\n", R"("dmy" if the day comes first, "mdy" or "ymd")"},
    {"units.day", "units.day = \"d\"\n", R"(of the time: "d", "h", "min" or "s")"},
    {"from", "", "the first date to read, as in 2020-01-31; the whole log is too long"},
});

/// Three digits, as TOML.
std::string rough(double number) {
  return fmt::format("{}", std::strtod(fmt::format("{:.3g}", number).c_str(), nullptr));
}

std::string toml_texts(const Names& texts) {
  return texts.size() == 1 ? toml_quoted(texts.front()) : Value::texts(texts).to_toml();
}

std::string in_log(const std::string& setting) { return fmt::format("{}.{}", log_key, setting); }

/// The unit of a reading whose numbers allow only one.
std::string only_unit(const ColumnRole& role) {
  const double usual = role.usual;
  if (contains({"pH", "fos_tac", "co2_ch4"}, role.name)) return "1";
  if (role.name == "q_M") return "mmol/L/d";
  if (role.name.ends_with("_share")) return usual < 1 ? "1" : "%";
  if (role.name != "temperature") return {};
  return usual > 273 ? "K" : usual > 75 ? "degF" : usual < 65 ? "degC" : "";
}

const char* usual_units(const ColumnRole& role) {
  if (role.is_feed) return R"("t/d" or "m3/h", or "t" for each row's amount)";
  if (role.name == "S2" || role.name == "Z") return R"("mg/L" or "mmol/L")";
  if (role.name == "pH" || role.name.ends_with("_share")) return R"("1" or "%")";
  if (role.name == "temperature") return R"("degC" or "degF")";
  if (role.name.ends_with("_VS")) return R"("%" of the fresh mass, or "% of TS")";
  if (role.name.ends_with("_TS") || role.name.ends_with("_COD")) return R"("%", "g/kg" or "mg/L")";
  return R"("m3/d", "Nm3/h" or "ft3/min", or "m3" for totals and counts)";
}

class LogStarterWriter {
 public:
  LogStarterWriter(const LogRequest& request, const Registry& registry)
      : request_(request), declarations_(registry), lines_(request.sets, declarations_) {}

  LogStarter write() {
    Names paths;
    for (const std::string& file : request_.files) {
      paths.push_back(
          std::filesystem::proximate(file, std::filesystem::absolute(request_.folder)).string());
    }
    lines_.add(in_log("file"), toml_texts(paths));
    survey();
    add_feeds();
    add_readings();
    add_reactor();
    for (const std::string& feed : feeds_) add_solids(feed);
    check_by_reading();
    add_advice();

    std::string typical;
    std::size_t count = 0;
    for (const std::string& name : typical_feedstock_names())
      typical += (++count % 6 == 0 ? "\n# " : " ") + name;
    const std::string log = lines_.take(std::string(log_key));
    starter_.files = {{"job.toml", job_head + lines_.take("calibrate") + log},
                      {"digester.toml", fmt::format(fmt::runtime(digester_head), typical)},
                      {"advise.toml", advice_head}};
    for (const char* section : {"reactor", "acodm.feed"})
      starter_.files[1].text += lines_.take(section);
    for (const char* section : {"scenario", "metrics", "controller", "observer", "advise"})
      starter_.files[2].text += lines_.take(section);
    lines_.require_all_taken();
    return starter_;
  }

 private:
  /// The log's table with the settings that are settled, but with only those columns in `more`.
  TomlNode written_log(const std::string& more) const {
    TomlNode log = lines_.table(std::string(log_key));
    std::erase_if(log.items,
                  [](const TomlNode& item) { return item.name == "file" || item.is_table(); });
    const std::string text = "file = " + toml_texts(request_.files) + '\n' + stand_ins_ + more;
    for (const TomlNode& item : parse_toml(text, *log.source).items) log.items.push_back(item);
    return log;
  }

  /// A reader's refusal names the setting that would settle it, which then becomes a question.
  /// Returns whether to read again, with a stand-in for the answer.
  bool asks_about(const InputError& error) {
    for (const auto& [setting, stand_in, question] : reader_questions) {
      const std::string key = in_log(setting);
      if (std::string_view(error.what()).find(key) == std::string_view::npos || lines_.value(key) ||
          !asked_.insert(key).second)
        continue;
      lines_.ask(key, question);
      stand_ins_ += stand_in;
      return true;
    }
    return false;
  }

  void survey() {
    TomlNode log = written_log("");
    std::erase_if(log.items,
                  [](const TomlNode& item) { return item.name == "from" || item.name == "to"; });
    LogSurvey survey;
    try {
      survey = survey_log({std::string(log_key), log, {}});
    } catch (const InputError& error) {
      if (asks_about(error)) return this->survey();
      if (std::string_view(error.what()).find("no header") == std::string_view::npos) throw;
      lines_.ask(
          in_log("columns"),
          R"(no header was found, so name each column, as in ["date", "maize [t/d]", "biogas [m3/d]"]; for several files, a list of such lists)");
      has_header_ = false;
    }
    if (!survey.time_header.empty())
      lines_.add(in_log("columns.day"), toml_quoted(survey.time_header));
    if (!survey.has_dates_alone) {
      lines_.ask(
          "calibrate.log_rows",
          R"("periods" if a row holds the totals and means up to the next row, or "instants")");
    }
    starter_.columns = find_roles(survey.columns, request_.columns);
  }

  std::vector<ColumnRole*> columns_of(const std::string& name) {
    std::vector<ColumnRole*> found;
    for (ColumnRole& role : starter_.columns) {
      if (role.name == name) found.push_back(&role);
    }
    return found;
  }

  /// Writes the unit, or asks for it, unless each of the columns has one that can be read.
  void add_unit(const std::vector<ColumnRole*>& columns, const std::string& otherwise) {
    const std::string key = in_log("units." + columns.front()->name);
    const std::string only = only_unit(*columns.front());
    const bool is_only = !only.empty() && std::ranges::all_of(columns, [&](const ColumnRole* role) {
      return role->unit.empty() && only_unit(*role) == only;
    });
    if (is_only) lines_.add(key, toml_quoted(only));
    for (ColumnRole* role : columns) {
      // Few feeds have so much VS, so the share may be that of their TS.
      const bool is_open =
          role->name.ends_with("_VS") && role->usual > 40 && find_conversion(role->unit, "%");
      if (const auto given = lines_.value(key)) {
        role->unit = given->text_of(key);
      } else if (is_open || !is_unit(role->unit)) {
        role->unit.clear();
        lines_.ask(key, fmt::format("such as {}; {} is usually {}{}", usual_units(*role),
                                    toml_quoted(role->header), rough(role->usual), otherwise));
      }
    }
  }

  static Names headers_of(const std::vector<ColumnRole*>& columns) {
    Names headers;
    for (const ColumnRole* role : columns) headers.push_back(role->header);
    return headers;
  }

  void add_feeds() {
    Names sure, unsure;
    for (const ColumnRole& role : starter_.columns) {
      if (!role.is_feed || contains(feeds_, role.name)) continue;
      feeds_.push_back(role.name);
      (role.is_sure ? sure : unsure).push_back(role.name);
      const std::string otherwise = role.is_sure ? "" : "; if it is not fed, delete this line";
      const std::string key = in_log("columns." + role.name);
      const std::string headers = toml_texts(headers_of(columns_of(role.name)));
      if (role.is_sure) lines_.add(key, headers);
      lines_.ask(key, headers + otherwise + (role.reason.empty() ? "" : "; " + role.reason));
      add_unit(columns_of(role.name), otherwise);
      const std::string like = "acodm.feed." + role.name + ".like";
      if (const std::string typical = HeaderWords(role.label).typical_feedstock();
          !typical.empty() && role.is_sure)
        lines_.add(like, toml_quoted(typical));
      lines_.ask(like, "the typical feedstock that is nearest" + otherwise);
    }
    const std::string all = Value::texts(feeds_).to_toml();
    if (unsure.empty() && !sure.empty()) lines_.add("reactor.feedstocks", all);
    lines_.ask(
        "reactor.feedstocks",
        feeds_.empty()
            ? R"(no column shows a feed; list them, as in ["maize"], and add acodm.feed.maize.like)"
            : fmt::format("{}, less whichever of {} is not fed", all, join(unsure, ", ")));
    if (feeds_.empty() && has_header_)
      starter_.warnings.emplace_back(
          "no column can be a feed; if another file has them, add it with --log");
  }

  void add_readings() {
    for (const ColumnRole& role : starter_.columns) {
      if (role.is_feed || role.name.empty()) continue;
      const auto columns = columns_of(role.name);
      const std::string key = in_log("columns." + role.name);
      const bool is_of_unsure_feed =
          std::ranges::any_of(starter_.columns, [&](const ColumnRole& feed) {
            return feed.is_feed && !feed.is_sure && role.name.starts_with(feed.name + '_');
          });
      const char* several = columns.size() == 1 ? ""
                            : role.name == "biogas" || role.name == "methane"
                                ? "a list is added up"
                                : "a list is averaged";
      if (role.is_sure && !is_of_unsure_feed)
        lines_.add(key, toml_texts(headers_of(columns)), several);
      lines_.ask(key,
                 is_of_unsure_feed
                     ? toml_texts(headers_of(columns)) + "; if that is not fed, delete this line"
                     : fmt::format("which of {} is the digester's own, or \"\" for none{}{}",
                                   Value::texts(headers_of(columns)).to_toml(),
                                   *several != 0 ? "; " : "", several));
      add_unit(columns,
               role.is_sure && !is_of_unsure_feed ? "" : "; with no such column, delete this line");
    }
    if (has_header_ && columns_of("biogas").empty() && columns_of("methane").empty() &&
        columns_of("q_M").empty()) {
      lines_.ask(in_log("columns.biogas"), "the header of the gas that the digester makes");
      lines_.ask(in_log("units.biogas"), fmt::format("such as {}", usual_units({})));
    }
    // The reader would find these by their headers, or warn that it skips them.
    for (const ColumnRole& role : starter_.columns) {
      if (!role.name.empty()) continue;
      const std::string meaning = HeaderWords(role.label).meaning();
      if (log_columns_.contains(meaning)) lines_.add(in_log("columns." + meaning), "\"\"");
    }
  }

  /// The usual value of a reading that is settled, in `unit`. NaN for any other.
  double usual(const std::string& name, const char* unit) {
    const auto columns = columns_of(name);
    if (columns.empty() || !lines_.value(in_log("columns." + name))) return not_a_number;
    const auto conversion = find_conversion(columns.front()->unit, unit);
    return conversion ? (*conversion)(columns.front()->usual) : not_a_number;
  }

  void add_reactor() {
    lines_.ask("reactor.volume", "L of liquid, in all tanks together; 1500 m3 is 1.5e6");
    lines_.ask("reactor.headspace", "L of gas above it; if unsure, a fifth of the volume");
    if (const double logged = usual("temperature", "degC"); logged > 0)
      lines_.add("reactor.temperature", rough(logged), "degrees Celsius, the log's median");
    lines_.ask("reactor.temperature", "degrees Celsius");
  }

  /// What the log's analyses say of a feedstock.
  void add_solids(const std::string& feed) {
    constexpr double usual_share = 80;  // of VS in TS, in %
    const std::string key = "acodm.feed." + feed;
    const double ts = usual(feed + "_TS", "%");
    const double vs = usual(feed + "_VS", "%");
    const double share = vs < ts ? 100 * vs / ts : usual(feed + "_VS", "% of TS");
    if (ts <= 100) {
      lines_.add(key + ".TS", rough(10 * ts), "g/kg, the log's median");
    } else if (vs <= usual_share) {
      lines_.add(key + ".TS", rough(1000 * vs / usual_share),
                 "g/kg, which gives the log's median VS");
      lines_.add(key + ".VS", rough(usual_share), "% of TS, assumed");
    } else if (const double cod = usual(feed + "_COD", "g/L"); cod > 0) {
      lines_.add(key + ".COD", rough(cod), "g/L, the log's median");
    }
    if (share <= 100) lines_.add(key + ".VS", rough(share), "% of TS, the log's median");
  }

  /// Reads the feeds and the gas as `calibrate` will, to ask now what it would refuse.
  void check_by_reading() {
    if (starter_.columns.empty()) return;
    TextsByColumn likes, chosen;
    std::string units, gas;
    bool has_units = true;
    for (const ColumnRole& role : starter_.columns) {
      const auto own = lines_.value(in_log("columns." + role.name));
      const bool is_gas = role.name == "biogas" || role.name == "methane";
      if (!own || !(role.is_feed || is_gas) || !chosen.emplace(role.name, own->to_toml()).second)
        continue;
      const auto like = lines_.value("acodm.feed." + role.name + ".like");
      if (role.is_feed) likes[role.name] = like ? like->text_of("like") : "";
      if (is_gas) gas = role.name;
      has_units = has_units && (is_gas || is_unit(role.unit));
      units += fmt::format("units.{} = {}\n", role.name,
                           toml_quoted(is_unit(role.unit) ? role.unit : "m3/d"));
    }
    if (chosen.empty()) {  // Any column lets it read the times.
      chosen["biogas"] = toml_quoted(starter_.columns.front().header);
      units = "units.biogas = \"m3/d\"\n";
    }
    if (const auto day = lines_.value(in_log("columns.day"))) chosen["day"] = day->to_toml();
    if (const auto day = lines_.value(in_log("units.day")))
      units += "units.day = " + day->to_toml() + '\n';
    for (const auto& column : log_columns_) {
      if (column.first != "day" && column.first.front() != '<')
        chosen.emplace(column.first, "\"\"");
    }
    std::string text = units;
    for (const auto& [name, headers] : chosen)
      text += fmt::format("columns.{} = {}\n", name, headers);
    try {
      const GasBalance balance = try_reading(written_log(text), likes, declarations_);
      if (has_units && !gas.empty() && balance.fed > 0)
        check_gas(balance, *columns_of(gas).front());
    } catch (const InputError& error) {
      if (asks_about(error)) return check_by_reading();
      if (!asked_.contains(in_log("from"))) starter_.warnings.emplace_back(error.what());
    }
  }

  /// Where the feeds cannot have made the gas, a unit is wrong or a feed is missing.
  void check_gas(const GasBalance& balance, const ColumnRole& gas) {
    const std::string key = in_log("units." + gas.name);
    const std::string possible =
        fmt::format("{} t/d of these feeds give {} to {} m3/d of biogas", rough(balance.fed),
                    rough(balance.least), rough(balance.most));
    if (!is_unit(gas.unit)) {
      lines_.reopen(key, fmt::format("such as {}; it is usually {}, and {}", usual_units(gas),
                                     rough(gas.usual), possible));
    } else if (balance.logged < balance.least || balance.logged > balance.most) {
      const std::string problem =
          fmt::format("{}, but the log has {}", possible, rough(balance.logged));
      starter_.warnings.push_back(problem + "; a unit is wrong, or a feed is missing");
      lines_.reopen(key, fmt::format("{}, if that is right: {}", toml_quoted(gas.unit), problem));
    }
  }

  void add_advice() {
    lines_.add("scenario.control_interval_days", "1", "the pumps are set once a day");
    lines_.ask("metrics.S2_limit", "mmol/L of VFA that you would not exceed; 1 mmol/L is 60 mg/L");
    lines_.ask("controller.manipulated",
               "the feedstocks to advise on, as a list; [] only forecasts");
    lines_.ask("controller.flow_bounds",
               fmt::format("L/d that each may have, as in {{ {} = [0, 20000] }}; {{}} for none",
                           feeds_.empty() ? "maize" : feeds_.front()));
    lines_.ask("controller.max_change",
               "L/d from one day to the next, in the same form with one number");
    lines_.add("controller.slack", "true");
  }

  const LogRequest& request_;
  Declarations declarations_;
  const TextsByColumn log_columns_ = log_keys().front().columns;
  JobLines lines_;
  std::string stand_ins_;        ///< lines of the log's table
  std::set<std::string> asked_;  ///< the keys of those
  bool has_header_ = true;
  Names feeds_;
  LogStarter starter_;
};

}  // namespace

LogStarter start_from_log(const LogRequest& request, const Registry& registry) {
  return LogStarterWriter(request, registry).write();
}

}  // namespace codigest
