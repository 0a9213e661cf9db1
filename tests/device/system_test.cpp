// DEVICE arguments and system files.
#include <gmock/gmock.h>

#include "device/system/kinds.h"
#include "tests/device/rig.h"
#include "tests/support/errors.h"
#include "tests/support/scratch.h"

namespace hwfs::test {
namespace {

using device::SystemReader;
using testing::HasSubstr;

std::string show(const device::Settings& settings) {
  std::string text;
  for (const auto& [key, setting] : settings) text += fmt::format(" {}={}", key, setting.text);
  return text;
}

std::string show(const device::DeviceDescription& device) {
  std::string text = fmt::format("({} {}{}", device.kind->name, device.path, show(device.settings));
  for (const auto& member : device.members) text += show(member);
  return text + ")";
}

std::string show(const device::SystemDescription& system) { return show(system.device) + show(system.settings); }

TEST(DeviceName, IsTakenApart) {
  for (const auto& [name, meaning] : std::initializer_list<std::pair<const char*, const char*>>{
           {"a,b c.img", "(image a,b c.img)"},
           {"a,size=1+b.img,pace=off", "(image a,size=1+b.img) pace=off"},
           {"./ssd:x", "(image ./ssd:x)"},
           {"./new.json", "(image ./new.json)"},
           {"ram:1G,pace=off", "(ram  size=1G) pace=off"},
           {"ssd:a,b.ssd,nand.buses=2,nand.buses=4", "(ssd a,b.ssd nand.buses=4)"},
           {"raid0:c\\+\\+/a+ssd:b,nand.buses=2,stripe=4K,pace=off",
            "(raid0  stripe=4K(image c++/a)(ssd b nand.buses=2)) pace=off"}}) {
    EXPECT_EQ(show(SystemReader::read_name(name)), meaning);
  }
}

TEST(DeviceName, MeansTheSameFromAnyDirectory) {
  const std::string here = std::filesystem::current_path();
  const auto meaning = [](const std::string& name) {
    return show(SystemReader::read_name(device::absolute_device_name(name)));
  };
  EXPECT_EQ(meaning("raid0:c\\+\\+/a+hdd:b,platter.rpm=5400,stripe=4K"),
            fmt::format("(raid0  stripe=4K(image {0}/c++/a)(hdd {0}/b platter.rpm=5400))", here));
  EXPECT_EQ(meaning("./new.json"), fmt::format("(image {}/new.json)", here));
  EXPECT_EQ(meaning("ssd:,size=1G"), "(ssd  size=1G)");
}

TEST(DeviceName, WhatIsWrongIsNamed) {
  for (const auto& [name, message] : std::initializer_list<std::pair<const char*, const char*>>{
           {"ssd:a,nand.busses=2", "did you mean 'nand.buses'?"},
           {"ssd:a,policy=greedy", "did you mean 'collect.policy'?"},
           {"ssd:a,collect.policy=gready", "did you mean 'greedy'?"},
           {"ssd:a,sata.generation=4", "sata.generation must be a whole number from 1 to 3, not '4'"},
           {"ssd:a,nand.read_us=nan", "must be a number"},
           {"a.img,pace=maybe", "pace must be on or off"},
           {"SSD:a", "write ssd:"},
           {"ram:", "has no size"},
           {"hdd:,size=1M,platter.full_seek_ms=1", "cannot be less"},
           {"raid0:a", "two members or more"},
           {"raid0:a+", "name is empty"},
           {"raid0:a+b,strip=4K", "did you mean 'stripe'?"},
           {"raid0:a+ram:2M", "keeps its contents"},
           {"raid0:raid0:a+b+c", "in a system file"},
           {"absent.json", "cannot open the system file"}}) {
    EXPECT_THAT(refusal(name), HasSubstr(message));
  }
}

TEST(SystemFile, NestsDevicesAndTakesAByteOrderMarkCrlfAndComments) {
  const std::string text =
      "\xEF\xBB\xBF// An array.\r\n{\"version\": 1, \"engine\": {\"clock_mhz\": 75.0}, /* both */\r\n"
      "\"device\": {\"kind\": \"raid0\", \"stripe\": \"16K\", \"members\": [\"raid0:a+/b\",\r\n"
      "  {\"kind\": \"ssd\", \"path\": \"c\", \"nand\": {\"buses\": 4}, \"sata.write_cache\": false}]}}\r\n";
  EXPECT_EQ(show(SystemReader::read_json(text, "dir/s.json")),
            "(raid0  stripe=16K(raid0 (image dir/a)(image /b))(ssd dir/c nand.buses=4 sata.write_cache=false)) "
            "engine.clock_mhz=75");
}

TEST(SystemFile, WhatIsWrongIsNamedWithItsLine) {
  for (const auto& [text, message] : std::initializer_list<std::pair<std::string, const char*>>{
           {"{\"device\": {\"kind\": \"ssd\",\n\"nand\": {\n\"Buses\": 4}}}",
            "s.json:3: 'nand.Buses' is not a key of ssd; did you mean 'nand.buses'?"},
           {"{\"device\": {\"kind\": \"ssd\",\n\"nand.buses\": 2.5\n}}",
            "s.json:2: nand.buses must be a whole number from 1 to 64, not '2.5'"},
           {R"({"device": {"kind": "hdd", "pth": "a"}})", "did you mean 'path'?"},
           {R"({"device": {"kind": "sdd"}})", "is not a kind of device"},
           {R"({"device": {"kind": "raid0", "member": []}})", "did you mean 'members'?"},
           {R"({"device": {"kind": "raid0", "members": "a"}})", "takes a list"},
           {R"({"device": {"path": "a"}})", "has no \"kind\""},
           {R"({"devise": "a"})", "did you mean 'device'?"},
           {R"({"devise": {"kind": "ssd"}})", "did you mean 'device'?"},
           {R"({"pace": true, "pace": false})", "set twice"},
           {R"({"version": 2, "warp": 9})", "use a newer HWFS"},
           {"{\"device\": \"a\",\n}", "s.json:2: JSON allows no comma"},
           {"[1,]", "JSON allows no comma"},
           {"", "this is not JSON"},
           {"[]", "is an object"},
           {"\xFF\xFE{", "UTF-16"},
           {std::string(10'000, '['), "nest more than"},
           {std::string(kMiB, ' '), "larger than a system file can be"}}) {
    EXPECT_THAT(message_of([&] { SystemReader::read_json(text, "s.json"); }), HasSubstr(message));
  }
}

TEST(SystemFile, IsADeviceLikeAnyOtherButCannotNameItself) {
  const Scratch scratch;
  write_file(scratch.path("s.json"), R"({"pace": true, "device": {"kind": "ssd", "path": "a.ssd", "size": "2M"}})");
  write_at(*device::open_device(scratch.path("s.json"), {.purpose = device::Purpose::format}), 0, "hello");
  EXPECT_EQ(read_at(*device::open_device("ssd:" + scratch.path("a.ssd"), {}), 0, 5), "hello");
  EXPECT_EQ(show(SystemReader::read_name(scratch.path("s.json") + ",pace=off").settings), " pace=off");
  write_file(scratch.path("s.json"), R"({"device": "s.json"})");
  EXPECT_THAT(refusal(scratch.path("s.json")), HasSubstr("name itself"));
}

}  // namespace
}  // namespace hwfs::test
