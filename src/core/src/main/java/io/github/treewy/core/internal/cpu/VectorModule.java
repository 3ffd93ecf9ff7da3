package io.github.treewy.core.internal.cpu;

import io.github.treewy.core.BadInputException;

/**
 * Loads the Vector API when it is first needed. Naming it with {@code --add-modules} makes the JVM print a warning before
 * every command's own output, and turns off the archived module graph that shortens the start.
 */
public final class VectorModule {
    private static final String NAME = "jdk.incubator.vector";

    private VectorModule() {}

    /** The launcher exports the JDK's module loader for this. Without that, the flag must have been given. */
    public static void require() {
        if (ModuleLayer.boot().findModule(NAME).isPresent()) {
            return;
        }
        try {
            Class.forName("jdk.internal.module.Modules")
                    .getMethod("loadModule", String.class)
                    .invoke(null, NAME);
        } catch (ReflectiveOperationException e) {
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE,
                    "the cpu back end needs the Vector API here; start the JVM with --add-modules " + NAME,
                    e);
        }
    }
}
