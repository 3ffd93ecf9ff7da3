package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.check.Finding;
import io.github.treewy.core.internal.check.KernelCheck;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.UserCache;
import io.github.treewy.tornado.internal.TornadoBackend;
import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Refuses a device that computes wrongly, before any model runs on it. */
final class KnownAnswers {
    private static final Logger LOG = LoggerFactory.getLogger(KnownAnswers.class);

    private KnownAnswers() {}

    static void require(OpenDevice device, Sdk sdk) {
        Backends.Choice choice =
                new Backends.Choice(new TornadoBackend(), device.listed, BackendOptions.named(TornadoBackend.NAME));
        Consumer<Finding> judge = finding -> {
            if (!finding.passed()) {
                throw device.explain(new IllegalStateException(
                        "the kernel '" + finding.kernel() + "' gave a wrong answer to a known question"));
            }
        };
        judge.accept(KernelCheck.quick(choice));
        if (sdk.tested()) {
            return;
        }
        try {
            Path passed = marker(device, sdk);
            if (!Files.exists(passed)) {
                LOG.info("Checking every kernel on TornadoVM {}, once", sdk.version());
                KernelCheck.all(choice, judge);
                Files.writeString(passed, sdk.version() + " on " + device + "\n");
            }
        } catch (IOException | URISyntaxException e) {
            throw new BadInputException("cannot record the check of TornadoVM " + sdk.version() + ": " + e, e);
        }
        LOG.warn("TornadoVM {} gave the known answers but is untested; {} is tested", sdk.version(), Sdk.TESTED);
    }

    /** A file for this SDK, this device and this build of the kernels. */
    private static Path marker(OpenDevice device, Sdk sdk) throws IOException, URISyntaxException {
        Path kernels = Path.of(KnownAnswers.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .toURI());
        String key = sdk + " " + device + " " + Files.getLastModifiedTime(kernels);
        return UserCache.folder().resolve("checked-" + UUID.nameUUIDFromBytes(key.getBytes(StandardCharsets.UTF_8)));
    }
}
