package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.UserCache;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.synthetic.Quantisation;
import io.github.treewy.model.internal.synthetic.WideDemo;
import io.github.treewy.model.internal.synthetic.WideDflash;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The models that come with TreeWY. {@code demo-0.8b} is written into the user's cache when it is first named. */
public final class DemoModels {
    public static final String WIDE = "demo-0.8b";

    /** The folder of the demo's block drafter, within the demo's. */
    public static final String DFLASH = "dflash";

    private static final Logger LOG = LoggerFactory.getLogger(DemoModels.class);

    /** Part of the cached file's name. It rises whenever the demo or its widening changes. */
    private static final int REVISION = 1;

    private DemoModels() {}

    /** The launcher says where the demo model is. */
    public static Path folder() {
        String folder = System.getProperty("treewy.demo");
        if (folder == null) {
            throw new BadInputException("the demo model comes with the treewy launcher; without it, give --model");
        }
        return Path.of(folder);
    }

    /** The type in {@code demo-0.8b} or {@code demo-0.8b:q4_k_m}; empty for any other name, or if that is a path. */
    public static Optional<Quantisation> wideType(String model) {
        String name = model.toLowerCase(Locale.ROOT);
        if (!(name.equals(WIDE) || name.startsWith(WIDE + ":"))
                || HfFolder.isPresent(Checkpoints.resolve(Path.of(""), model))) {
            return Optional.empty();
        }
        for (Quantisation type : Quantisation.values()) {
            if (name.equals(WIDE) || name.equalsIgnoreCase(WIDE + ":" + type)) {
                return Optional.of(type);
            }
        }
        throw new BadInputException(
                WIDE + " comes as " + Arrays.toString(Quantisation.values()) + ", not as " + FileErrors.quote(model));
    }

    public static Path wide(Quantisation type) {
        Path file = UserCache.folder().resolve(WIDE + "-r" + REVISION + "-" + type + ".gguf");
        if (!Files.isRegularFile(file)) {
            LOG.info("Writing {}: the demo model, repeated into the shape of Qwen3.5-0.8B", file);
            WideDemo.write(file, folder(), type);
        }
        return file;
    }

    /** The block drafter that comes with a model of this name, if it is one of the demos. */
    public static Optional<Path> dflashFor(String model) {
        if (wideType(model).isPresent()) {
            Path file = UserCache.folder().resolve(WIDE + "-dflash-r" + REVISION + ".gguf");
            if (!Files.isRegularFile(file)) {
                LOG.info("Writing {}: the demo's block drafter, repeated to that model's width", file);
                WideDflash.write(file, folder());
            }
            return Optional.of(file);
        }
        return Optional.ofNullable(System.getProperty("treewy.demo"))
                .map(Path::of)
                .filter(demo -> demo.toString().equals(model) || demo.endsWith(model))
                .map(demo -> demo.resolve(DFLASH));
    }
}
