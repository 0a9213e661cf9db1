// `hwfs serve`, with the clients that people use.
#include <gmock/gmock.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <csignal>
#include <thread>

#include "device/base/descriptor.h"
#include "tests/support/nbd_messages.h"
#include "tests/support/node_server.h"
#include "tests/support/random_bytes.h"
#include "tests/support/shell.h"

namespace hwfs::test {
namespace {

using serve::Command;
using testing::HasSubstr;

class Serve : public ShellTest {
 protected:
  void serve(const std::string& arguments) { server.emplace(scratch(), NodeServer::Program::hwfs, "node", arguments); }
  std::string with_uri(const std::string& script) { return sh("uri=" + test::quoted(server->uri()) + "; " + script); }

  // A client that says this, and then nothing.
  Descriptor connect_and_say(const std::string& bytes) {
    Descriptor client(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    sockaddr_un address{.sun_family = AF_UNIX};
    path("node.sock").copy(address.sun_path, sizeof address.sun_path - 1);
    EXPECT_EQ(connect(client.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    EXPECT_EQ(send(client.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL), bytes.size());
    return client;
  }

  std::string statistics() {
    const size_t before = server->output().size();
    kill(server->id(), SIGUSR1);
    while (server->output().size() == before || !server->output().ends_with('\n'))
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    return server->output().substr(before);
  }

  std::optional<NodeServer> server;
};

class ServeEach : public Serve, public testing::WithParamInterface<const char*> {};

TEST_P(ServeEach, GivesEveryClientBackItsBytes) {
  sh("truncate -s 4M img");
  serve(GetParam());
  write_file(path("one"), random_bytes(4 * kMiB, 1));
  write_file(path("two"), random_bytes(kMiB, 2) + std::string(2 * kMiB, '\0') + random_bytes(kMiB, 3));
  with_uri(R"sh(nbdinfo --no-content --list "$uri" >/dev/null; test "$(nbdinfo --size "$uri")" = 4194304
    for can in flush fua trim zero multi-conn; do nbdinfo --can $can "$uri"; done
    nbdcopy --flush one "$uri"; qemu-img compare -q -f raw -F raw one "$uri"
    qemu-img convert -n -f raw -O raw two "$uri"; nbdcopy "$uri" - | cmp - two
    qemu-io -f raw -c 'write -f -P 7 1001 70001' -c 'write -z 1500 3' -c 'read -P 7 1001 499' -c 'read -P 0 1500 3' \
      -c 'read -P 7 1503 69499' "$uri" >/dev/null
    fio --name=job --thread --ioengine=nbd --uri="$uri" --rw=randwrite --bsrange=512-128k --iodepth=16 --size=2M \
      --numjobs=2 --offset_increment=2M --verify=crc32c --verify_fatal=1 --clocksource=clock_gettime >/dev/null)sh");
  EXPECT_EQ(server->stop(SIGTERM), 0);
}

INSTANTIATE_TEST_SUITE_P(, ServeEach,
                         testing::Values("img --listen 127.0.0.1:0", "ssd:drive,size=4M", "flash:board,size=4M",
                                         "link:pcm:img"));

TEST_F(Serve, KeepsAnImageSparseUnlessToldNotTo) {
  write_file(path("img"), random_bytes(4 * kMiB, 1));
  serve("img");
  const auto blocks_after = [&](const std::string& command) {
    return std::stoul(with_uri("qemu-io -f raw -d unmap -c '" + command + "' \"$uri\" >/dev/null; stat -c %b img"));
  };
  EXPECT_LT(blocks_after("write -z -u 0 4M"), 100);
  EXPECT_GE(blocks_after("write -z 0 4M"), 8192);
  EXPECT_LT(blocks_after("discard 0 4M"), 100);
}

TEST_F(Serve, PacesAModelAndTellsWhatItDid) {
  serve("ddr2:4M,mb_per_s=10");
  const auto began = std::chrono::steady_clock::now();
  with_uri(R"(qemu-io -f raw -c 'read 0 2000000' "$uri")");
  EXPECT_GT(std::chrono::steady_clock::now() - began, std::chrono::milliseconds(150));
  EXPECT_THAT(statistics(), testing::ContainsRegex(R"("bytes":\{"read":2000000,.*"busy_seconds":0\.20)"));
}

TEST_F(Serve, IsHeldUpByNoClientThatIsSlowOrGone) {
  serve("ram:64M");
  std::string flood = nbd_handshake();
  for (int i = 0; i < 1000; ++i) flood += nbd_request(Command::read, i, 0, 4 * kMiB);
  const Descriptor silent = connect_and_say("");
  const Descriptor deaf = connect_and_say(flood);
  const Descriptor stuck = connect_and_say(nbd_handshake() + nbd_request(Command::write, 1, 0, 4096) + "half");
  connect_and_say(flood);
  connect_and_say("nonsense");
  with_uri(R"(qemu-io -f raw -c 'read -P 0 0 4k' -c 'write -P 5 0 1M' -c 'read -P 5 0 1M' "$uri")");
  const std::string said = statistics();
  EXPECT_LT(std::stoull(said.substr(said.find(R"("bytes":{"read":)") + 16)), 32 * kMiB);
  for (const Descriptor* client : {&silent, &deaf}) shutdown(client->get(), SHUT_RDWR);
  EXPECT_EQ(server->stop(SIGTERM), 0);
}

TEST_F(Serve, FlushesADrivesCacheWhenItIsStopped) {
  write_file(path("bytes"), random_bytes(5000, 1));
  serve("ssd:drive,size=4M,pace=off");
  with_uri(R"(nbdcopy bytes "$uri")");
  EXPECT_THAT(statistics(), HasSubstr(R"("flush":0,)"));
  EXPECT_EQ(server->stop(SIGTERM), 0);
  EXPECT_FALSE(std::filesystem::exists(path("node.sock")));
  serve("ssd:drive,pace=off --read-only");
  with_uri(R"(nbdinfo --is read-only "$uri"; nbdcopy "$uri" copy; cmp -n 5000 bytes copy)");
}

TEST_F(Serve, ReplacesOnlyASocketThatIsAbandoned) {
  serve("ram:1M");
  expect_refusal("hwfs serve ram:1M --socket node.sock", 1, "is another server's socket");
  expect_refusal("echo precious >file; hwfs serve ram:1M --socket file", 1, "exists, and is no socket");
  EXPECT_EQ(sh("cat file"), "precious");
  server->stop(SIGKILL);
  server->start();
  EXPECT_EQ(with_uri(R"(nbdinfo --size "$uri")"), "1048576");
}

TEST_F(Serve, SaysWhatIsWrongAndWhatIsUnsafe) {
  expect_refusal("hwfs serve missing --socket s", 1, "missing does not exist");
  expect_refusal("hwfs serve ram:1M --socket s --listen 127.0.0.1:0", 1, "only one of");
  expect_refusal("hwfs serve ssd:new,size=4M --socket missing/s", 1, "cannot listen");
  EXPECT_FALSE(std::filesystem::exists(path("new")));
  expect_refusal("hwfs serve ram:1M --listen 80", 1, "write HOST:PORT");
  expect_refusal("hwfs serve ram:1M --socket " + std::string(200, 's'), 1, "1 to 107 bytes");
  serve("ram:1M --listen 127.0.0.1:0");
  EXPECT_EQ(server->errors(), "");
  expect_refusal("hwfs serve ram:1M --listen " + server->uri().substr(6), 1, "already in use");
  serve("ram:1M --read-only --listen 0.0.0.0:0");
  EXPECT_THAT(server->errors(), HasSubstr("there is no authentication"));
}

}  // namespace
}  // namespace hwfs::test
