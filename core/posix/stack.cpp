#include "core/posix/stack.h"

namespace hwfs::posix {

void Stack::close() {
  try {
    if (volume->is_writable()) files.let_go_of_all();
  } catch (const Error& error) {
    volume->log(error.what());  // The orphan list still has them, and everything else must be saved.
  }
  files.sync();
  volume->close();
}

}  // namespace hwfs::posix
