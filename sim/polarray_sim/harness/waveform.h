// A VCD file of the pins, or of every signal. It needs a program that was built with --trace.
#pragma once

#include "Vclocked.h"
#include "options.h"

#if VM_TRACE
#include "verilated_vcd_c.h"

class Waveform {
public:
    // Call this before the model's first evaluation.
    void open(const Options& options, VerilatedContext& context, Vclocked& model) {
        context.traceEverOn(true);
        file_.dumpvars(1, "TOP.clocked.pins");
        if (options.integer("vcd_inner")) file_.dumpvars(99, "TOP.clocked.fpga");
        model.trace(&file_, 99);
        file_.set_time_unit("1ps");
        file_.set_time_resolution("1ps");
        file_.open(("/dev/fd/" + options.text("vcd_fd")).c_str());
    }
    void record(double time_ns) { file_.dump(uint64_t(time_ns * 1000 + 0.5)); }
    void flush() { file_.flush(); }

private:
    VerilatedVcdC file_;
};
#else
struct Waveform {
    void open(const Options&, VerilatedContext&, Vclocked&) {}
    void record(double) {}
    void flush() {}
};
#endif
