package io.github.treewy.app.internal.devices;

import io.github.treewy.core.Activations;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.check.Finding;
import io.github.treewy.core.internal.check.KernelCheck;
import io.github.treewy.core.internal.check.KernelTimes;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What {@code treewy devices --check} found.
 *
 * @param failure why the check ended early, with the causes; or null
 */
record DeviceReport(
        String treewy,
        String system,
        String runtime,
        Backend.Device device,
        boolean passed,
        List<Finding> kernels,
        List<KernelTimes.Time> times,
        @Nullable String failure) {

    /** Checks and times a device. A failure of the device ends the work, and is part of the report. */
    static DeviceReport of(Backends.Choice choice, PrintWriter progress) {
        List<Finding> kernels = new ArrayList<>();
        List<KernelTimes.Time> times = new ArrayList<>();
        String failure = null;
        try {
            progress.printf("%-52s %9s %9s%n", "kernel", "error", "allowed");
            KernelCheck.all(choice, it -> {
                kernels.add(it);
                String verdict = it.passed() ? "ok" : "WRONG";
                progress.printf(
                        Locale.ROOT, "%-52s %9.1e %9.0e  %s%n", it.kernel(), it.error(), it.tolerance(), verdict);
            });
            progress.printf("%n%-52s %12s %9s%n", "kernel", "microseconds", "GB/s");
            KernelTimes.measure(choice, Activations.INT16, it -> {
                times.add(it);
                progress.printf(
                        Locale.ROOT, "%-52s %12.1f %9.2f%n", it.kernel(), it.microseconds(), it.gigabytesPerSecond());
            });
        } catch (BadInputException e) {
            StringWriter trace = new StringWriter();
            e.printStackTrace(new PrintWriter(trace));
            failure = trace.toString();
            progress.println(e.getMessage());
        }
        return new DeviceReport(
                Objects.toString(DeviceReport.class.getPackage().getImplementationVersion(), "unpackaged"),
                Stream.of("os.name", "os.version", "os.arch")
                        .map(System::getProperty)
                        .collect(Collectors.joining(" ")),
                choice.backend().runtime(),
                choice.device(),
                failure == null && kernels.stream().allMatch(Finding::passed),
                kernels,
                times,
                failure);
    }
}
