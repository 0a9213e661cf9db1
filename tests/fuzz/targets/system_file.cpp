// The input is a system file. It is read and checked; no device is opened.
#include "device/system/kinds.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/text_input.h"

namespace hwfs::fuzz {

std::vector<std::string> seeds() {
  std::vector<std::string> files = {
      R"({"version": 1, "description": "text", "pace": false, "engine": {"clock_mhz": 100}, "device": "ram:1M"})",
      R"({"device": {"kind": "raid0", "stripe": "4K", "members": ["a", {"kind": "raid0", "members": ["b", "c"]}]}})"};
  for (const device::Kind* kind : device::all_kinds()) {
    if (kind->argument != device::Argument::optional_path) continue;
    std::string settings;
    kind->with_parameters([&](const device::Parameters& parameters) {
      for (const device::Parameter& parameter : parameters) {
        const std::string value = device::format_value(parameter);
        if (!value.starts_with('0')) settings += fmt::format(R"(, "{}": "{}")", parameter.key, value);
      }
    });
    files.push_back(fmt::format(R"({{"device": {{"kind": "{}", "path": "file"{}}}}})", kind->name, settings));
  }
  return files;
}

void run(ConstBytes input) {
  const std::optional<std::string> text = confined_text(input);
  if (!text) return;
  const device::SystemDescription system = device::SystemReader::read_json(*text, "system.json");
  require(system.device.paths().size() <= device::kMaxDevices && !system.device.name().empty());
}

}  // namespace hwfs::fuzz
