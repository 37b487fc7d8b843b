// The harness's main loop. It runs the board on a pseudo-terminal, or on simulated time under its
// parent's control. It exits when its standard input closes, so it never outlives its parent.
#include <fcntl.h>
#include <poll.h>

#include <algorithm>
#include <chrono>

#include "board.h"

namespace {

// The parent sends a RunRequest, followed by stimuli and by bytes for the board. The harness
// simulates, and answers with a RunReport, followed by the bytes that the board sent.
// BoardProcess in program.py has the same two structures.
struct RunRequest {
    double duration_ns;
    uint32_t stimulus_bytes, byte_count, stop_at_frame, skip_idle;
};
struct RunReport {
    double now_ns;
    uint64_t cycles, byte_count;
};

bool ends_frame(const std::string& bytes) { return bytes.size() > 1 && bytes.back() == 0; }

// Serves one RunRequest from standard input. Returns false if the input has closed.
bool serve_request(Board& board) {
    RunRequest request;
    if (fread(&request, sizeof request, 1, stdin) != 1) return false;
    auto& bridge = board.bridge;
    std::string stimuli;
    for (uint32_t i = 0; i < request.stimulus_bytes; i++) stimuli.push_back(getchar());
    for (uint32_t i = 0; i < request.byte_count; i++) bridge.to_board.push_back(getchar());
    board.apply_stimuli(stimuli);
    double end_ns = board.now_ns() + request.duration_ns;
    while (board.now_ns() < end_ns && !(request.stop_at_frame && ends_frame(bridge.from_board))) {
        if (double idle_ns = request.skip_idle ? board.idle_ns() : 0)
            board.skip(std::min(idle_ns, end_ns - board.now_ns()));
        else
            board.clock();
    }
    board.flush_waveform();
    RunReport report{board.now_ns(), board.cycles(), bridge.from_board.size()};
    fwrite(&report, sizeof report, 1, stdout);
    fwrite(bridge.from_board.data(), 1, bridge.from_board.size(), stdout);
    fflush(stdout);
    bridge.from_board.clear();
    return true;
}

// Connects the board's UART to a pseudo-terminal. While the board is idle, the process sleeps and
// simulated time advances by the real time that has passed.
void run_on_terminal(Board& board, int terminal) {
    constexpr int CYCLES_PER_POLL = 4096;
    constexpr size_t BRIDGE_BUFFER = 4096;
    fcntl(terminal, F_SETFL, O_NONBLOCK);
    auto& bridge = board.bridge;
    for (double waited_ns = 0;;) {
        double idle_ns = board.idle_ns();
        if (idle_ns) board.flush_waveform();
        size_t room = BRIDGE_BUFFER - bridge.to_board.size();
        pollfd waits[] = {{STDIN_FILENO, POLLIN, 0}, {terminal, short(room ? POLLIN : 0), 0}};
        auto before = std::chrono::steady_clock::now();
        poll(waits, 2, std::ceil(std::clamp((idle_ns - waited_ns) / 1e6, 0.0, 1e6)));
        if (idle_ns) {
            waited_ns += std::chrono::nanoseconds(std::chrono::steady_clock::now() - before).count();
            double passed_ns = std::min(idle_ns, waited_ns);
            board.skip(passed_ns);
            waited_ns -= passed_ns;
        }
        if (waits[0].revents && !serve_request(board)) return;
        if (waits[1].revents & POLLIN) {
            uint8_t bytes[BRIDGE_BUFFER];
            ssize_t count = read(terminal, bytes, room);
            if (count > 0) bridge.to_board.insert(bridge.to_board.end(), bytes, bytes + count);
        }
        for (int cycle = 0; cycle < CYCLES_PER_POLL && !board.idle_ns(); cycle++) board.clock();
        if (!bridge.from_board.empty()) {
            // As on a real serial line, bytes that don't fit the host's buffer are lost.
            [[maybe_unused]] auto taken = write(terminal, bridge.from_board.data(), bridge.from_board.size());
            bridge.from_board.clear();
        }
    }
}

}  // namespace

int main(int argc, char** argv) {
    try {
        Options options(argc, argv);
        Board board(options);
        if (options.has("terminal_fd"))
            run_on_terminal(board, options.integer("terminal_fd"));
        else
            while (serve_request(board)) {}
        board.power_down();
    } catch (const std::exception& error) {
        fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
