// A PlantLog to and from bytes, for the ranks of one build.
#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>
#include <sstream>

#include "logs/plant_log.hpp"

namespace codigest {
namespace {

/// Boost 1.74 does not know std::optional.
template <class Archive>
void transfer(Archive& archive, std::optional<double>& number) {
  std::vector<double> none_or_one(number ? 1 : 0, number.value_or(0));
  archive& none_or_one;
  if (!none_or_one.empty()) number = none_or_one.front();
}

}  // namespace

// clang-format off
template <class Archive>
void serialize(Archive& archive, LogSample& sample, unsigned /*version*/) {
  archive & sample.from & sample.to & sample.value & sample.step & sample.is_repeat & sample.highest;
}

template <class Archive>
void serialize(Archive& archive, LogUnit& unit, unsigned /*version*/) {
  archive & unit.text & unit.size;
}

template <class Archive>
void serialize(Archive& archive, Finding& finding, unsigned /*version*/) {
  archive & finding.text & finding.casts_doubt;
  transfer(archive, finding.last_hour);
}

template <class Archive>
void serialize(Archive& archive, LoggedFeed& feed, unsigned /*version*/) {
  archive & feed.name & feed.unit & feed.litres & feed.doses & feed.has_flows & feed.analysed &
      feed.analyses;
  transfer(archive, feed.assumed_since);
}

template <class Archive>
void serialize(Archive& archive, PlantLog& log, unsigned /*version*/) {
  archive & log.key & log.is_live & log.calendar.first_day & log.first_hour & log.last_hour & log.length &
      log.row_hours & log.feed_hours & log.gas_hours & log.feeds & log.is_fed_as_logged &
      log.readings & log.units & log.has_dry_gas & log.findings;
  transfer(archive, log.calendar.start_date);
  transfer(archive, log.until);
}
// clang-format on

std::string to_bytes(const PlantLog& log) {
  std::ostringstream bytes;
  boost::archive::binary_oarchive(bytes) << log;
  return bytes.str();
}

PlantLog log_from_bytes(const std::string& bytes) {
  std::istringstream stream(bytes);
  PlantLog log;
  boost::archive::binary_iarchive(stream) >> log;
  return log;
}

}  // namespace codigest
