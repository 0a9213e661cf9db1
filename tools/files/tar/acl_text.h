#pragma once

#include "tools/files/tree.h"

namespace hwfs::tools::tar {

// Gives the node the ACL that an archive has as text, as in "user::rw-,user:ann:r--,...". If the node has that ACL as
// an extended attribute already, that stays, since it has numbers where the text has names.
void add_acl_text(Node& node, std::string_view text, bool is_default);

}  // namespace hwfs::tools::tar
