package io.github.treewy.app.internal.devices;

import io.github.treewy.app.internal.cli.BackendFlags;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.OutputFile;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy devices}. */
@Command(
        name = "devices",
        description = "List the devices that each back end can use, or check one.",
        footer = {"  treewy devices --json", "  treewy devices --check --device cuda:0"})
public final class DevicesCommand implements Callable<Integer> {
    private static final int CHECK_FAILED = 1;

    @Option(
            names = "--check",
            description = "Run every kernel against its reference, and time the memory and the main kernels.")
    private boolean check;

    @Option(names = "--report", paramLabel = "FILE", description = "Where --check writes (default: ${DEFAULT-VALUE}).")
    private Path report = Path.of("treewy-device-report.json");

    @Mixin
    private final BackendFlags backend = new BackendFlags();

    @Mixin
    private final Console console = new Console();

    @Override
    public Integer call() {
        if (check) {
            return check() ? 0 : CHECK_FAILED;
        }
        list();
        return 0;
    }

    private void list() {
        List<Backend.Device> devices = new ArrayList<>();
        for (String name : List.of("cpu", "tornado")) {
            try {
                Backend each = Backends.named(name);
                devices.addAll(each.devices());
                each.missing().forEach(this::unavailable);
            } catch (BadInputException e) {
                unavailable(name, String.valueOf(e.getMessage()));
            }
        }
        if (console.json()) {
            console.printJson(devices);
            return;
        }
        String row = "%-9s %-10s %-4s %s%n";
        console.out().printf(row, "back end", "device", "GPU", "name");
        devices.forEach(d -> console.out().printf(row, d.backend(), d.id(), d.gpu() ? "yes" : "no", d.name()));
    }

    private void unavailable(String what, String reason) {
        console.err().println(what + " is not available: " + reason);
    }

    private boolean check() {
        OutputFile file = new OutputFile(report);
        Backends.Choice choice = Backends.choose(backend.options());
        PrintWriter progress = console.json() ? console.err() : console.out();
        progress.printf(
                "Checking %s (%s) with %s%n%n",
                choice.device().id(), choice.device().name(), choice.backend().runtime());
        DeviceReport found = DeviceReport.of(choice, progress);
        file.write(Console.toJson(found) + "\n");
        if (console.json()) {
            console.printJson(found);
        }
        progress.printf("%nThe check %s. The report is in %s%n", found.passed() ? "passed" : "FAILED", report);
        return found.passed();
    }
}
