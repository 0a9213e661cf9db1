#include "tools/hwfs/members.h"

#include <fcntl.h>
#include <unistd.h>

#include "core/upkeep/members.h"
#include "device/base/open_file.h"
#include "device/open_device.h"
#include "tools/hwfs/run_task.h"

namespace hwfs::tools {
namespace {

// A member of a mounted array is locked. Its labels are sealed, so they can be read all the same.
class UnlockedImage final : public device::ImmediateDevice {
 public:
  explicit UnlockedImage(const std::string& path) : file_(open_file(path, O_RDONLY | O_CLOEXEC)) {}

  device::Geometry geometry() const override {
    return {static_cast<uint64_t>(std::max<off_t>(lseek(file_.get(), 0, SEEK_END), 0)), kQueueDepth};
  }

 private:
  int perform(const device::Request& request) override { return file_.read_at(request.offset_bytes, request.into); }

  Descriptor file_;
};

}  // namespace

std::string describe_member(const Json& member) {
  std::string text = member.at("name");
  if (member.contains("state")) text += ": " + member.at("state").get<std::string>();
  if (member.contains("detail") && !member.at("detail").is_null())
    text += fmt::format(" ({})", member.at("detail").get<std::string>());
  if (!member.contains("read_errors")) return text;
  const auto count = [&](const char* key) { return member.at(key).get<uint64_t>(); };
  return fmt::format("{}; errors: {} read, {} write, {} checksum", text, count("read_errors"), count("write_errors"),
                     count("checksum_errors"));
}

Json find_membership(const std::string& device_name) {
  std::unique_ptr<device::Device> device;
  const int code = code_of([&] { device = device::open_device(device_name, {.access = device::Access::read_only}); });
  if (code == EBUSY) device = std::make_unique<UnlockedImage>(device_name);
  std::optional<upkeep::Fields> facts;
  if (device) code_of([&] { facts = upkeep::describe_membership(*device); });
  return facts ? parse_result(upkeep::encode_result(*facts)) : nullptr;
}

}  // namespace hwfs::tools
