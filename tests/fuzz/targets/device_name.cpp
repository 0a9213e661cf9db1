// The input is a DEVICE argument. It is read and checked; no device is opened.
#include "device/system/description.h"
#include "device/system/kinds.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/text_input.h"

namespace hwfs::fuzz {

std::vector<std::string> seeds() {
  std::vector<std::string> names = {"disk.img,pace=off", "./a:b", "ram:1.5G", "raid0:a\\+b+hdd:c+ssd:d,stripe=4K"};
  for (const device::Kind* kind : device::all_kinds()) {
    if (kind->argument != device::Argument::optional_path) continue;
    kind->with_parameters([&](const device::Parameters& parameters) {
      for (const device::Parameter& parameter : parameters) {
        const std::string value = device::format_value(parameter);
        if (value.starts_with('0') || value.find('+') != std::string::npos) continue;
        names.push_back(fmt::format("{}:file,{}={}", kind->name, parameter.key, value));
      }
    });
  }
  return names;
}

void run(ConstBytes input) {
  const std::optional<std::string> name = confined_text(input);
  // No argument of a program can hold a NUL.
  if (!name || name->find('\0') != std::string::npos) return;
  const device::SystemDescription system = device::SystemReader::read_name(*name);
  require(system.device.paths().size() <= device::kMaxDevices && !system.device.name().empty());
  device::absolute_name(*name);
}

}  // namespace hwfs::fuzz
