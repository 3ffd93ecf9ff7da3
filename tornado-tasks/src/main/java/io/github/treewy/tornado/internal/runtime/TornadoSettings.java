package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BadInputException;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The JVM flags and system properties that the kernels need. TornadoVM reads them once, when its runtime starts. */
public final class TornadoSettings {

    private static final Logger LOG = LoggerFactory.getLogger(TornadoSettings.class);
    private static final String OPTIONS = "uk.ac.manchester.tornado.runtime.common.TornadoOptions";

    /** A property, and the field of TornadoVM's options that it becomes. */
    private record Switch(String property, String field, boolean value) {}

    private static final List<Switch> REQUIRED = List.of(
            // A kernel that fails to compile would run as sequential Java, with wrong results.
            new Switch("tornado.recover.bailout", "RECOVER_BAILOUT", false),
            // The accuracy of native_exp and its kin is up to the driver.
            new Switch("tornado.enable.nativeFunctions", "ENABLE_NATIVE_FUNCTION", false),
            new Switch("tornado.compiler.fullInlining", "FULL_INLINING", true));

    /** The user's own values win over these. */
    private static final Map<String, String> DEFAULTS = Map.of(
            "tornado.tvm.maxbytecodesize", "262144",
            // The device's own size is checked at load; TornadoVM's cap of 4 GB would only get in the way.
            "tornado.device.memory", "1024GB",
            // Each run of a graph clears this many ints for each of its tasks.
            "tornado.max.events", "256");

    private TornadoSettings() {}

    /** Refuses a JVM that was not started with the SDK's argument file. Starts nothing. */
    public static void requireLaunchFlags() {
        if (ModuleLayer.boot().findModule(Sdk.RUNTIME_MODULE).isEmpty()
                || System.getProperty("tornado.load.runtime.implementation") == null) {
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE,
                    "the tornado back end needs a TornadoVM SDK and its JVM flags; install one (" + Sdk.INSTALL
                            + ") and start java with its tornado-argfile");
        }
        Sdk.running().requireUsable(System.getProperty("java.library.path", ""));
    }

    /** For the back end, which pins the few arrays that it keeps moving and does its own waiting. Harmless if late. */
    public static void preferOwnTransfers() {
        System.getProperties().putIfAbsent("tornado.cuda.host.pinning", "false");
        System.getProperties().putIfAbsent("tornado.vmflush", "false");
    }

    /** Call before the first use of TornadoVM. Refuses a runtime that was started earlier with other settings. */
    public static void apply() {
        REQUIRED.forEach(it -> System.setProperty(it.property, String.valueOf(it.value)));
        DEFAULTS.forEach(System.getProperties()::putIfAbsent);
        if (REQUIRED.stream().anyMatch(it -> inForce(it) != it.value)) {
            String flags = Stream.concat(
                            REQUIRED.stream().map(it -> "-D" + it.property + "=" + it.value),
                            DEFAULTS.keySet().stream().sorted().map(it -> "-D" + it + "=" + DEFAULTS.get(it)))
                    .collect(Collectors.joining(" "));
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE,
                    "TornadoVM was started earlier with settings that give wrong results; start java with " + flags);
        }
    }

    /** The API cannot be asked, and a property that was set too late says nothing. */
    private static boolean inForce(Switch option) {
        try {
            return Class.forName(OPTIONS).getField(option.field).getBoolean(null);
        } catch (ReflectiveOperationException e) {
            // A later release may have dropped the setting. The known answers judge such a release.
            LOG.debug("This TornadoVM does not show its setting {}", option.property, e);
            return option.value;
        }
    }
}
