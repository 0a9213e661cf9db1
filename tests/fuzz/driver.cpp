// libFuzzer's entry points. With --seeds=DIRECTORY, a fuzzer first writes its seeds there.
#include "tests/fuzz/fuzz.h"
#include "tests/support/scratch.h"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  constexpr std::string_view kFlag = "--seeds=";
  for (const std::string_view argument : std::span(*arguments, *count)) {
    if (!argument.starts_with(kFlag)) continue;
    for (int index = 0; const std::string& seed : hwfs::fuzz::seeds()) {
      hwfs::test::write_file(fmt::format("{}/seed-{}", argument.substr(kFlag.size()), index++), seed);
      // A seed that is refused would leave the fuzzer outside the code that it is meant for, so this must not throw.
      hwfs::fuzz::run(hwfs::text_bytes(seed));
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  hwfs::code_of([&] { hwfs::fuzz::run(std::as_bytes(std::span(data, size))); });
  return 0;
}
// NOLINTEND(readability-identifier-naming)
