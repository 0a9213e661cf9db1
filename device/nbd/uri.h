// NBD URIs. libnbd interprets them; this checks them first, and resolves the relative paths in them.
#pragma once

#include <filesystem>
#include <string>

namespace hwfs::device::nbd {

// True for nbd, nbds, nbd+unix and nbds+unix.
bool is_scheme(std::string_view word);

// The same URI, with the relative paths in its query starting at `directory`. Throws if it can name no export.
std::string resolve_uri(std::string_view uri, const std::filesystem::path& directory);

// Throws if a resolved URI asks for TLS, but gives no credentials to authenticate the server.
void require_credentials(std::string_view uri);

std::string uri_of_socket(const std::string& path);

}  // namespace hwfs::device::nbd
