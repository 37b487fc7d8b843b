// The board: the gateware, and the models that are wired to its pins. The models see only pins.
#pragma once

#include <cmath>
#include <iterator>
#include <memory>

#include "Vclocked.h"
#include "flash.h"
#include "options.h"
#include "shift_registers.h"
#include "trigger_source.h"
#include "usb_bridge.h"
#include "waveform.h"

class Board {
public:
    explicit Board(const Options& options)
        : bridge(options.number("clock_hz") / options.number("baud")),
          period_ns_(1e9 / options.number("clock_hz")),
          lines_(options.integer("lines")),
          active_level_(options.integer("active_high")),
          outputs_(options.integers("outputs")),
          pins_log_(options.integer("pins_fd")),
          edges_log_(options.integer("edges_fd")),
          diodes_(outputs_.size() / lines_),
          flash_(options.has("flash_fd") ? options.integer("flash_fd") : -1, options.integer("seed"),
                 options.number("flash_slowness"), Log(options.integer("flash_log_fd"))) {
        context_.threads(1);
        context_.randReset(2);  // whatever has no initial value starts at random
        context_.randSeed(options.integer("seed"));
        fpga_ = std::make_unique<Vclocked>(&context_);
        waveform_.open(options, context_, *fpga_);
        int reset_cycles = options.integer("reset_cycles");
        fpga_->tick = fpga_->trigger_in = fpga_->back = 0;
        fpga_->uart_rx = fpga_->flash_miso = 1;
        fpga_->rst = reset_cycles > 0;
        fpga_->eval();
        waveform_.record(0);
        RegisterTiming timing{options.number("max_clock_mhz"),  options.number("pulse_ns"),
                              options.number("setup_ns"),       options.number("hold_ns"),
                              options.number("latch_setup_ns"), options.number("serial_delay_ns"),
                              options.number("output_delay_ns")};
        chain_ = std::make_unique<RegisterChain>(options.integers("lane_chips"), timing,
                                                 options.integer("seed"), chain_pins());
        log_diodes();
        apply_stimuli(options.text("stimuli"));
        for (int cycle = 1; cycle < reset_cycles; cycle++) clock();
        fpga_->rst = 0;
    }

    UsbBridge bridge;

    uint64_t cycles() const { return cycles_; }
    double now_ns() const { return (cycles_ + skipped_) * period_ns_; }
    void flush_waveform() { waveform_.flush(); }
    void power_down() { flash_.power_down(now_ns()); }

    // How much time can be skipped without simulating it. That is 0 unless the gateware's `busy`
    // pin is low and the serial line is idle, and it ends before the next trigger edge.
    double idle_ns() const {
        if (quiet_cycles_ < 32 || !bridge.idle()) return 0;
        double idle_for = trigger_source_.next_edge_ns() - now_ns() - 2 * period_ns_;
        return idle_for < period_ns_ ? 0 : idle_for;
    }
    void skip(double nanoseconds) { skipped_ += std::ceil(nanoseconds / period_ns_); }

    // Injects faults and attaches instruments, one per line. polarray_sim/stimuli.py writes them.
    void apply_stimuli(const std::string& stimuli) {
        std::istringstream words(stimuli);
        auto number = [&] { return *std::istream_iterator<double>(words); };
        for (std::string stimulus; words >> stimulus;) {
            if (stimulus == "fault") {
                ChainFault fault;
                words >> fault.kind >> fault.lane >> fault.place >> fault.shifts >> fault.latches;
                chain_->inject(fault);
            } else if (stimulus == "no-flash") {
                flash_.absent = true;
            } else if (stimulus == "locked-flash") {
                flash_.is_protected = true;
            } else if (stimulus == "mend") {
                chain_->mend();
                flash_.absent = flash_.is_protected = false;
            } else if (stimulus == "pulses") {
                double delay = number(), period = number(), width = number(), count = number();
                trigger_source_.pulse(now_ns() + delay, period, width, count, number());
            } else if (stimulus == "analyser") {
                double measure = number(), ready_level = number();
                trigger_source_.analyse(measure, ready_level, number());
            } else {
                throw std::runtime_error("there is no stimulus " + stimulus);
            }
        }
        drive_trigger(now_ns());
    }

    // Simulates one clock: drives the FPGA's inputs, then passes its outputs to the models.
    void clock() {
        cycles_++;
        double now = now_ns();
        while (trigger_source_.next_edge_ns() < now) {
            double edge_ns = trigger_source_.next_edge_ns();
            trigger_source_.toggle();
            drive_trigger(edge_ns);
        }
        fpga_->uart_rx = bridge.drive();
        fpga_->back = chain_->back(now);
        fpga_->flash_miso = flash_.miso();
        fpga_->tick ^= 1;
        fpga_->eval();
        waveform_.record(now);
        bridge.sample(fpga_->uart_tx);
        quiet_cycles_ = fpga_->busy || !bridge.idle() ? 0 : quiet_cycles_ + 1;
        follow_outputs(now);
    }

private:
    ChainPins chain_pins() const {
        return {fpga_->ser, bool(fpga_->srclk), bool(fpga_->rclk), bool(fpga_->oe_n)};
    }

    void drive_trigger(double time_ns) {
        if (fpga_->trigger_in == trigger_source_.level()) return;
        log_edge(time_ns, "trigger_in", fpga_->trigger_in = trigger_source_.level());
        quiet_cycles_ = 0;
    }

    void follow_outputs(double now) {
        FlashPins spi{bool(fpga_->flash_cs_n), bool(fpga_->flash_sck), bool(fpga_->flash_mosi)};
        if (!(spi == flash_.pins())) flash_.change(now, spi);
        if (fpga_->ready != ready_) log_edge(now, "ready", ready_ = fpga_->ready);
        if (fpga_->trigger_out != trigger_out_) {
            log_edge(now, "trigger_out", trigger_out_ = fpga_->trigger_out);
            trigger_source_.on_trigger_out(now, trigger_out_);
        }
        ChainPins before = chain_->pins(), pins = chain_pins();
        if (pins == before) return;
        chain_->change(now, pins);
        if (pins.rclk != before.rclk) log_edge(now, "rclk", pins.rclk);
        if (pins.oe_n != before.oe_n) log_edge(now, "oe_n", pins.oe_n);
        if (pins.rclk > before.rclk || pins.oe_n != before.oe_n) log_diodes();
    }

    void log_edge(double time_ns, const std::string& pin, bool level) const {
        edges_log_.add(time_ns, "\"pin\": \"" + pin + "\", \"level\": " + (level ? "1" : "0"));
    }

    void log_diodes() {
        std::vector<uint64_t> diodes(diodes_.size());
        for (size_t line = 0; line < outputs_.size(); line++)
            if (chain_->drives(outputs_[line], active_level_))
                diodes[line / lines_] |= uint64_t(1) << line % lines_;
        if (diodes == diodes_) return;
        diodes_ = diodes;
        std::string text = "\"diodes\": [";
        for (size_t element = 0; element < diodes.size(); element++)
            text += (element ? ", " : "") + std::to_string(diodes[element]);
        pins_log_.add(now_ns(), text + "]");
    }

    double period_ns_;
    int lines_;
    bool active_level_;
    std::vector<int> outputs_;  // the register output of each bias line, element by element
    Log pins_log_, edges_log_;
    std::vector<uint64_t> diodes_;
    Flash flash_;
    TriggerSource trigger_source_;
    VerilatedContext context_;
    std::unique_ptr<Vclocked> fpga_;
    std::unique_ptr<RegisterChain> chain_;
    uint64_t cycles_ = 0, skipped_ = 0, quiet_cycles_ = 0;
    bool ready_ = false, trigger_out_ = false;
    Waveform waveform_;  // last, so that it is closed before the model goes
};
