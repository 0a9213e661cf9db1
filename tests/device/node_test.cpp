// The NBD client, against servers that are not ours.
#include <gmock/gmock.h>

#include <csignal>
#include <future>

#include "device/nbd/mmp.h"
#include "device/request_queue.h"
#include "device/system/description.h"
#include "tests/device/rig.h"
#include "tests/support/errors.h"
#include "tests/support/node_server.h"
#include "tests/support/random_bytes.h"

namespace hwfs::test {
namespace {

using device::Access;
using device::open_device;
using device::SystemReader;
using device::nbd::kMmpAreaBytes;
using device::nbd::kMmpOffsetBytes;
using testing::HasSubstr;
using Program = NodeServer::Program;

constexpr uint64_t kSizeBytes = 4 * kMiB;
// With the volume's start out of reach there is no mark, so every byte is the test's.
device::OpenOptions unmarked() { return {.volume_offset_bytes = kSizeBytes}; }

class Node : public testing::Test {
 protected:
  Node() { write_file(image, std::string(kSizeBytes, '\0')); }

  void serve(const std::string& arguments = "file img", Program program = Program::nbdkit) {
    server.reset();
    server.emplace(scratch, program, "node", arguments);
    uri = server->uri();
  }
  void put_in_image(uint64_t offset_bytes, const std::string& bytes) {
    write_at(*open_device(image, {}), offset_bytes, bytes);
  }
  std::string zone() const { return read_file(image).substr(kMmpOffsetBytes, kMmpAreaBytes); }

  Scratch scratch;
  std::string image = scratch.path("img");
  std::optional<NodeServer> server;
  std::string uri;
};

TEST(NodeName, KeepsItsPlusInAnArrayAndItsFilesInAnyDirectory) {
  const std::string name =
      "raid0:nbd+unix:///x?socket=/a%2Bb,timeout_s=2+nbds://h:7/y+nbds+unix:///?socket=/c d,stripe=8K";
  const auto members = SystemReader::read_name(name).device.members;
  ASSERT_EQ(members.size(), 3);
  EXPECT_EQ(members[0].uri, "nbd+unix:///x?socket=/a%2Bb");
  EXPECT_EQ(members[0].settings.at("timeout_s").text, "2");
  EXPECT_EQ(members[1].uri, "nbds://h:7/y");
  EXPECT_EQ(members[2].uri, "nbds+unix:///?socket=/c%20d");
  EXPECT_FALSE(device::is_volatile(name));
  EXPECT_THAT(device::absolute_device_name(name), HasSubstr("/y+nbds+unix:///?socket=/c%20d,stripe=8K"));
  EXPECT_THAT(device::absolute_device_name("nbd+unix:///?socket=s"), testing::MatchesRegex(".*socket=/(.*/)?s"));

  const auto system = SystemReader::read_json(R"({"device": {"kind": "raid0", "members": ["nbd+unix:///?socket=a",
      {"kind": "nbd", "uri": "nbds://[::1]?tls-psk-file=keys", "lease_s": 9}]}})",
                                              "/etc/nodes.json");
  EXPECT_EQ(system.device.members[0].uri, "nbd+unix:///?socket=/etc/a");
  EXPECT_EQ(system.device.members[1].uri, "nbds://[::1]?tls-psk-file=/etc/keys");
}

TEST(NodeName, IsRefusedIfItCouldReachWhatWasNotMeant) {
  const std::vector<std::pair<std::string, std::string>> cases = {{"nbd:host", "is no NBD URI"},
                                                                  {"nbd:///name", "the host is missing"},
                                                                  {"nbd://host:0", "'0' is no port"},
                                                                  {"nbd://[::1]:65536/", "'65536' is no port"},
                                                                  {"nbd+unix:///name", "the socket is missing"},
                                                                  {"nbd+unix:///?socket=", "has no value"},
                                                                  {"nbd+unix:///?socket=a%2", "write a % as %25"},
                                                                  {"nbd+unix:///?sockt=a", "did you mean 'socket'"},
                                                                  {"nbd://host?socket=a", "write nbd+unix:"},
                                                                  {"nbd://host?tls-psk-file=keys", "does not encrypt"},
                                                                  {"nbd://host,timeout=3", "did you mean 'timeout_s'"},
                                                                  {"pcm:nbd://host", "cannot lie on an NBD server"},
                                                                  {"raid0:nbd://host+nbd://host", "is given twice"}};
  for (const auto& one : cases)
    EXPECT_THAT(message_of([&] { SystemReader::read_name(one.first); }), HasSubstr(one.second));
  EXPECT_THAT(message_of([] { SystemReader::read_json(R"({"device": {"kind": "nbds", "uri": "nbd://h"}})", "f"); }),
              HasSubstr("starts with nbds"));
}

TEST_F(Node, AgreesWithAStringOnEveryServerAndKeepsToItsLimits) {
  const std::vector<std::pair<Program, std::string>> servers = {
      {Program::nbdkit, "-t 16 file img"},
      {Program::nbdkit,
       "--filter=blocksize-policy file img blocksize-minimum=4K blocksize-maximum=32K blocksize-error-policy=error"},
      {Program::qemu, "--discard=unmap img"}};
  std::string contents = read_file(image);
  uint64_t seed = 0;
  for (const auto& [program, arguments] : servers) {
    serve(arguments, program);
    exercise(*open_device(uri, unmarked()), contents, ++seed, 6);
    exercise(*open_device(uri, {.volume_offset_bytes = std::nullopt}), contents, ++seed, 3);
    EXPECT_TRUE(read_file(image) == contents) << arguments;
  }
}

TEST_F(Node, ReadsAheadButNeverGivesWhatHasSinceBeenWritten) {
  std::string contents = random_bytes(kSizeBytes, 1);
  write_file(image, contents);
  serve();
  const auto node = open_device(uri, unmarked());
  constexpr uint64_t kStepBytes = 48 * kKiB;
  for (uint64_t at = 0; at + 8 * kStepBytes < kSizeBytes; at += kStepBytes) {
    if (at / kStepBytes % 10 == 0) {
      write_at(*node, at + 7 * kStepBytes, "changed");
      contents.replace(at + 7 * kStepBytes, 7, "changed");
    }
    ASSERT_TRUE(read_at(*node, at, kStepBytes) == contents.substr(at, kStepBytes)) << at;
  }
  EXPECT_GT(statistic(*node, "node.read_ahead_bytes"), kMiB);
}

TEST_F(Node, PassesOnFlushesAndDiscards) {
  serve("--filter=log file img logfile=log");
  const auto node = open_device(uri, unmarked());
  write_at(*node, 0, std::string(4096, 'x'));
  run(*node, Request::flush());
  run(*node, Request::discard(kMiB, kMiB));
  EXPECT_THAT(read_file(scratch.path("log")),
              testing::ContainsRegex(R"(\.\.\.Write.* Flush.* Trim [^ ]* offset=0x100000 count=0x100000)"));
}

TEST_F(Node, UsesTlsWhenItsUriSaysSo) {
  write_file(scratch.path("keys"), "alice:00112233445566778899aabbccddeeff\n");
  write_file(scratch.path("wrong"), "alice:ffeeddccbbaa99887766554433221100\n");
  serve("--tls=require --tls-psk=keys file img");
  const std::string secure = "nbds+unix://alice@/" + uri.substr(uri.find('?')) + "&tls-psk-file=";
  std::string contents = read_file(image);
  exercise(*open_device(secure + scratch.path("keys"), unmarked()), contents, 1, 2);
  EXPECT_THAT(refusal(secure + scratch.path("wrong")), HasSubstr("cannot connect"));
  EXPECT_THAT(refusal(uri), HasSubstr("TLS"));
  const std::string bare = secure.substr(0, secure.find('&'));
  EXPECT_THAT(refusal(bare), HasSubstr("nothing would prove who the server is"));
  EXPECT_THAT(refusal(bare + "&tls-certificates=" + scratch.path("missing")), HasSubstr("missing/ca-cert.pem"));
  serve();
  EXPECT_THAT(refusal(secure + scratch.path("keys")), HasSubstr("cannot connect"));
}

TEST_F(Node, SaysWhyItCannotBeOpened) {
  serve("-r file img");
  EXPECT_THAT(refusal(uri), HasSubstr("is exported read-only"));
  EXPECT_EQ(refusal(uri, {.access = Access::read_only}), "");
  server->freeze();
  EXPECT_THAT(refusal(uri + ",timeout_s=0.1"), HasSubstr("did not answer within 0.1 s"));
  server->stop(SIGKILL);
  EXPECT_THAT(refusal(uri), HasSubstr("cannot connect to " + uri));
}

TEST_F(Node, FailsForGoodOnceItsServerHasStalled) {
  serve();
  const auto node = open_device(uri + ",timeout_s=1", unmarked());
  server->freeze();
  write_at(*node, 0, std::string(kMiB, 'x'));
  EXPECT_THAT(message_of([&] { run(*node, Request::flush()); }), HasSubstr("timed out"));
  server->thaw();
  EXPECT_THAT(message_of([&] { read_at(*node, 2 * kMiB, 512); }), HasSubstr("timed out"));
}

TEST_F(Node, TellsOfAWriteThatFailedBehindItsBack) {
  serve("--filter=error file img error-pwrite=ENOSPC error-pwrite-rate=1");
  const auto node = open_device(uri, unmarked());
  write_at(*node, 0, std::string(4096, 'x'));
  EXPECT_EQ(code_of([&] { run(*node, Request::flush()); }), ENOSPC);
  EXPECT_EQ(code_of([&] { run(*node, Request::flush()); }), ENOSPC);
  EXPECT_EQ(code_of([&] { read_at(*node, 4000, 512); }), ENOSPC);
  EXPECT_EQ(read_at(*node, 4096, 3), std::string(3, '\0'));
}

TEST_F(Node, WorksOnWhileItsArrayWaitsForAnotherMember) {
  serve();
  const NodeServer slow(scratch, Program::nbdkit, "slow", "memory 4M");
  const auto array = open_device(fmt::format("raid0:{}+{},stripe=1M", slow.uri(), uri), {.create_bytes = 4 * kMiB});
  write_at(*array, 0, "The labels go first.");
  run(*array, Request::flush());
  slow.freeze();
  const std::string bytes = random_bytes(2 * kMiB, 1);
  auto writing = std::async(std::launch::async, [&] {
    write_at(*array, 0, bytes);
    run(*array, Request::flush());
  });
  while (read_file(image).compare(kMiB, kMiB, bytes, kMiB) != 0)
    ASSERT_EQ(writing.wait_for(std::chrono::milliseconds(5)), std::future_status::timeout);
  slow.thaw();
  writing.get();
}

TEST_F(Node, IsMarkedOnlyWhileItIsOursAndOpen) {
  const std::string foreign = random_bytes(kSizeBytes, 2);
  write_file(image, foreign);
  serve(
      "--filter=blocksize-policy file img blocksize-minimum=64K blocksize-preferred=64K blocksize-error-policy=error");
  auto node = open_device(uri, {});
  EXPECT_TRUE(read_at(*node, 0, kSizeBytes) == foreign);
  EXPECT_TRUE(read_file(image) == foreign);

  write_at(*node, 0, "HWFS" + std::string(kMiB - 4, '\0'));
  run(*node, Request::discard(64 * kKiB, kMiB));
  EXPECT_THAT(zone(), testing::StartsWith("HWFSMARK"));
  EXPECT_TRUE(is_zero(text_bytes(read_at(*node, kMmpOffsetBytes, kMmpAreaBytes))));
  node.reset();
  EXPECT_TRUE(is_zero(text_bytes(zone())));
  node = open_device(uri, {.access = Access::read_only});
  EXPECT_TRUE(is_zero(text_bytes(zone())));
  node = open_device(uri, {});
  EXPECT_THAT(zone(), testing::StartsWith("HWFSMARK"));
}

TEST_F(Node, WaitsForARivalThatHasClaimedItButNotYetRenewed) {
  put_in_image(0, "HWFS");
  put_in_image(kMmpOffsetBytes, std::string("HWFSMARK\x2c\x01", 10));  // Its lease is 300 ms.
  serve();
  const auto began = std::chrono::steady_clock::now();
  const auto node = open_device(uri, {});
  EXPECT_GE(std::chrono::steady_clock::now() - began, std::chrono::milliseconds(300));
}

TEST_F(Node, GivesWayIfARivalsClaimFollowsItsOwn) {
  put_in_image(0, "HWFS");
  // The claim settles for twice as long as its write took, so the rival has a second.
  serve("--filter=delay file img wdelay=500ms");
  auto opening = std::async(std::launch::async, [&] { return open_device(uri, {}); });
  while (!zone().starts_with("HWFSMARK")) std::this_thread::sleep_for(std::chrono::milliseconds(5));
  put_in_image(kMmpOffsetBytes + 16, "a rival");
  EXPECT_EQ(opening.wait_for(std::chrono::seconds(2)), std::future_status::timeout);
  EXPECT_TRUE(is_zero(text_bytes(zone().substr(kMmpAreaBytes / 2))));
  server->stop(SIGKILL);
  EXPECT_NE(code_of([&] { opening.get(); }), 0);
}

TEST_F(Node, HasOneOwnerAmongManyThatComeAtOnce) {
  put_in_image(0, "HWFS");
  serve();
  std::array<std::future<std::unique_ptr<Device>>, 4> attempts;
  for (auto& attempt : attempts)
    attempt = std::async(std::launch::async, [&] { return open_device(uri + ",lease_s=1", {}); });
  std::vector<std::unique_ptr<Device>> owners;
  for (auto& attempt : attempts) {
    EXPECT_THAT(code_of([&] { owners.push_back(attempt.get()); }), testing::AnyOf(0, EBUSY));
  }
  // One that opened it and was then overtaken must have found that out by now.
  const auto can_write = [](const auto& owner) {
    return code_of([&] { write_at(*owner, kMiB, "x"), run(*owner, Request::flush()); }) == 0;
  };
  EXPECT_EQ(std::ranges::count_if(owners, can_write), 1);
}

}  // namespace
}  // namespace hwfs::test
