// Runs the board on a pseudo-terminal, or in step with a host that wants simulated time.
// Either way it ends when its standard input closes, so it never outlives its parent.
#include <fcntl.h>
#include <poll.h>

#include <chrono>

#include "board.h"

namespace {

void run_on_terminal(Board& board, int terminal) {
    constexpr int CYCLES_PER_POLL = 4096;
    constexpr size_t BRIDGE_BUFFER = 4096;
    fcntl(terminal, F_SETFL, O_NONBLOCK);
    auto& bridge = board.bridge;
    for (;;) {
        bool idle = board.idle();
        size_t room = BRIDGE_BUFFER - bridge.to_board.size();
        pollfd waits[] = {{STDIN_FILENO, POLLIN, 0}, {terminal, short(room ? POLLIN : 0), 0}};
        auto before = std::chrono::steady_clock::now();
        poll(waits, 2, idle ? -1 : 0);
        if (idle) board.skip(std::chrono::nanoseconds(std::chrono::steady_clock::now() - before).count());
        if (waits[0].revents) return;
        if (waits[1].revents & POLLIN) {
            uint8_t bytes[BRIDGE_BUFFER];
            ssize_t count = read(terminal, bytes, room);
            if (count > 0) bridge.to_board.insert(bridge.to_board.end(), bytes, bytes + count);
        }
        for (int cycle = 0; cycle < CYCLES_PER_POLL && !board.idle(); cycle++) board.clock();
        if (!bridge.from_board.empty()) {
            // As on a real line, what nobody has room for is lost.
            [[maybe_unused]] auto taken = write(terminal, bridge.from_board.data(), bridge.from_board.size());
            bridge.from_board.clear();
        }
    }
}

// Each order queues bytes and lets time pass; each report gives what the board sent meanwhile.
// board.py packs the same two structures.
struct Order {
    double duration_ns;
    uint32_t byte_count;
    uint16_t stop_at_frame, skip_idle;
};
struct Report {
    double now_ns;
    uint64_t cycles, byte_count;
};

bool ends_frame(const std::string& bytes) { return bytes.size() > 1 && bytes.back() == 0; }

void run_in_step(Board& board) {
    auto& bridge = board.bridge;
    for (Order order; fread(&order, sizeof order, 1, stdin) == 1;) {
        for (uint32_t i = 0; i < order.byte_count; i++) bridge.to_board.push_back(getchar());
        double end_ns = board.now_ns() + order.duration_ns;
        while (board.now_ns() < end_ns && !(order.stop_at_frame && ends_frame(bridge.from_board))) {
            if (order.skip_idle && board.idle()) {
                board.skip(end_ns - board.now_ns());
                break;
            }
            board.clock();
        }
        Report report{board.now_ns(), board.cycles(), bridge.from_board.size()};
        fwrite(&report, sizeof report, 1, stdout);
        fwrite(bridge.from_board.data(), 1, bridge.from_board.size(), stdout);
        fflush(stdout);
        bridge.from_board.clear();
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
            run_in_step(board);
    } catch (const std::exception& error) {
        fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
