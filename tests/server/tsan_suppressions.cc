// Copies of an absl::Status share their contents through a count inside the packaged library, where
// ThreadSanitizer cannot see it. So freeing the last copy looks like a race with reading another.

extern "C" const char* __tsan_default_suppressions() {  // NOLINT(readability-identifier-naming)
  return "race:libabsl_status.so\n"
         "race:absl::*::Status::~Status\n";
}
