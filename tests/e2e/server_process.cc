#include "tests/e2e/server_process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <string_view>

namespace graphsub::e2e {
namespace {

std::vector<char*> Pointers(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& text : strings) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

}  // namespace

ServerProcess::ServerProcess(const std::vector<std::string>& flags,
                             const std::vector<std::string>& environment) {
  std::vector<std::string> words = {
      std::filesystem::read_symlink("/proc/self/exe").replace_filename("graphsub-server"),
      "--listen", "127.0.0.1:0"};
  words.insert(words.end(), flags.begin(), flags.end());
  std::vector<std::string> variables = environment;
  variables.push_back("XDG_DATA_HOME=" + scratch_ / "data");
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (!std::string_view(*entry).starts_with("GRAPHSUB_")) variables.emplace_back(*entry);
  }
  const std::vector<char*> argv = Pointers(words);
  const std::vector<char*> envp = Pointers(variables);

  std::array<int, 2> output{};
  GRAPHSUB_CHECK(pipe2(output.data(), O_CLOEXEC) == 0);
  const int log = open((scratch_ / "log").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  pid_ = fork();
  GRAPHSUB_CHECK(pid_ >= 0);
  if (pid_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(output[1], STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    execve(argv[0], argv.data(), envp.data());
    _exit(127);
  }
  close(log);
  close(output[1]);
  output_ = output[0];
}

ServerProcess::~ServerProcess() {
  Kill();
  close(output_);
}

const std::string& ServerProcess::address() {
  constexpr std::string_view kReady = "listening on ";
  if (!address_.empty()) return address_;
  std::string line;
  for (char byte = 0; TEMP_FAILURE_RETRY(read(output_, &byte, 1)) == 1 && byte != '\n';) {
    line += byte;
  }
  if (line.starts_with(kReady)) address_ = line.substr(kReady.size());
  return address_;
}

int ServerProcess::port() {
  GRAPHSUB_CHECK(!address().empty());
  return std::stoi(address_.substr(address_.rfind(':') + 1));
}

int ServerProcess::Wait() {
  if (status_ < 0) {
    int status = 0;
    GRAPHSUB_CHECK(TEMP_FAILURE_RETRY(waitpid(pid_, &status, 0)) == pid_);
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return status_;
}

int ServerProcess::Terminate() { return Signal(SIGTERM); }

int ServerProcess::Kill() { return Signal(SIGKILL); }

int ServerProcess::Signal(int signal) {
  if (status_ < 0) kill(pid_, signal);
  return Wait();
}

uint64_t ServerProcess::Figure(const std::string& name) const {
  const std::string text = ReadFile("/proc/" + std::to_string(pid_) + "/status");
  const size_t start = text.find("\n" + name + ":");
  GRAPHSUB_CHECK(start != std::string::npos);
  return std::stoull(text.substr(start + name.size() + 2));
}

}  // namespace graphsub::e2e
